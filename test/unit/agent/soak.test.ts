import fc from 'fast-check';
import { expect, test } from 'vitest';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { soak } from '../../support/soak.ts';

test(
  'a short soak with kills loses nothing, reruns nothing and leaves no process',
  { tags: 'slow', timeout: 240_000 },
  async () => {
    const { scratch } = await createWorld();
    const { problems, counts } = await soak({ turns: 80, seed: 7, scratch });
    expect(problems).toEqual([]);
    for (const count of ['completed', 'cancelled', 'killed', 'faults', 'rejected', 'commands'])
      expect(counts[count], count).toBeGreaterThan(0);
  },
);

const words = fc.constantFrom(
  '',
  ' ',
  'text',
  '你好',
  'half \ud83d',
  '</think>',
  '<tool_call>list_files</tool_call>',
  'loop '.repeat(3000),
  Array.from({ length: 3000 }, (_, index) => index).join(' '),
);
const call = fc.record({
  name: fc.constantFrom('read_file', 'write_file', 'list_files', 'update_plan', 'use_skill', 'no such tool', ''),
  args: fc.constantFrom(
    '',
    '{',
    '[]',
    '{"path":"a"}{"path":"a"}',
    '{"path":"b","content":"\\ud83d"}',
    '{"name":"explore","task":"look"}',
  ),
  id: fc.constantFrom(null, 'same', undefined),
});
const longRead = fc.record({
  name: fc.constant('read_file'),
  args: fc.constantFrom('{"path":"long"}', '{"path":"long","offset":9}', '{"path":"result:same"}'),
  id: fc.constantFrom('same', undefined),
});
const reply = fc.record(
  {
    thought: words,
    text: words,
    calls: fc.array(fc.oneof(call, longRead), { maxLength: 3 }),
    chunkChars: fc.constant(500),
    ending: fc.constantFrom(
      ...Array(8).fill({}),
      { cancel: true },
      ...['length', 'sensitive', 'network_error', 'model_context_window_exceeded'].map((finish) => ({ finish })),
      ...['early_end', 'broken_event', 'reset'].map((fault) => ({ fault })),
      { error: { status: 429, code: '1308' } },
      { usage: { prompt_tokens: 999_000, completion_tokens: 1 } },
    ),
  },
  { requiredKeys: ['ending', 'chunkChars'] },
);
const turn = fc.record({
  replies: fc.array(reply, { maxLength: 4 }),
  answer: fc.constantFrom('allow_once', 'reject_once', 'cancel'),
  prompt: fc.constantFrom('text', 'text', 'image', 'resume', '/compact', '/usage', '/explore it'),
  before: fc.constantFrom(
    'nothing',
    'nothing',
    'restart',
    'fork',
    'rewind',
    'glm-5.3',
    'glm-5.4',
    'plan',
    'accept_edits',
  ),
});

test(
  'no run of turns, faults, cancels, folds and restarts makes a request that the service refuses',
  { tags: 'slow', timeout: 240_000 },
  async () => {
    const world = await createWorld();
    const { zai, cwd } = world;
    world.write({ a: 'content', long: 'a line of a long file\n'.repeat(1000) });
    const settings = { compactAt: 12_000 };
    let requests = 0;
    let folded = 0;
    /** The ids of the messages that the chat has. */
    let sent = [];

    async function prepare(agent, before, index) {
      if (before.startsWith('glm-')) await agent.call('session/set_model', { modelId: before });
      else if (before === 'plan' || before === 'accept_edits') await agent.setMode(before);
      else if (before === 'fork') agent.sessionId = (await agent.call('session/fork', { cwd })).sessionId;
      else if (before === 'rewind' && sent.includes(`m${index - 1}`))
        await agent.call('_glm/rewind', { messageId: sent.pop() });
      if (before !== 'restart') return agent;
      await agent.stop();
      const next = await startAgent({ world, settings });
      // A chat that has had no message has left no file.
      if (sent.length > 0) await next.load(agent.sessionId);
      return next;
    }

    const play = async (turns) => {
      let agent = await startAgent({ world, settings });
      sent = [];
      for (const [index, { replies, answer, prompt, before }] of turns.entries()) {
        agent = await prepare(agent, before, index);
        const cancel = () => void agent.cancel();
        agent.onPermission = answer === 'cancel' ? () => new Promise(cancel) : choose(answer);
        zai.reset();
        zai.script(
          ...replies.map(({ ending, ...content }) => () => {
            if (ending.cancel) setTimeout(cancel, 5);
            return { ...content, ...ending, hold: ending.cancel };
          }),
        );
        const blocks =
          { image: [{ type: 'image', mimeType: 'image/png', data: 'AAAA' }], resume: [] }[prompt] ?? prompt;
        if (prompt !== 'resume') sent.push(`m${index}`);
        await agent.prompt(blocks, { messageId: `m${index}`, resume: prompt === 'resume' }).catch((error) => {
          expect(error.message).toMatch(/quota|empty reply|Retry later|too long|nothing to continue|repeating itself/);
        });
        requests += zai.requests.length;
        folded += zai.requests.filter(({ messages }) => JSON.stringify(messages).includes('[Folded: ')).length;
        expect(zai.refused.splice(0).map((refusal) => refusal.message)).toEqual([]);
      }
      await agent.stop();
    };
    await fc.assert(fc.asyncProperty(fc.array(turn, { minLength: 3, maxLength: 8 }), play), {
      numRuns: 60,
      endOnFailure: true,
    });
    expect(requests).toBeGreaterThan(300);
    expect(folded).toBeGreaterThan(10);
  },
);
