import { release } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { clipToTokens, estimateTokens } from '../../../src/agent/context/clip.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { OFF_PEAK, setClock } from '../../support/plan-hours.ts';
import { countTokens } from '../../support/zai-double-rules.ts';

const read = (path) => ({ name: 'read_file', args: { path } });
const write = (path) => ({ name: 'write_file', args: { path, content: path } });
const sent = (agent) => JSON.stringify(agent.zai.requests.at(-1).messages);
const summaries = (agent) =>
  agent.zai.sideRequests.filter((request) => request.messages[0].content.startsWith('Summarize'));
const nearlyFull = { prompt_tokens: 990_000, completion_tokens: 10 };

async function sixtyThousandTokenChat() {
  const agent = await startAgent();
  for (let turn = 0; turn < 30; turn++) {
    agent.zai.script({ text: `answer ${turn} ${'word '.repeat(1600)}` });
    await agent.prompt(`request ${turn}`);
  }
  expect(countTokens(agent.zai.requests.at(-1))).toBeGreaterThan(60_000);
  await agent.stop();
  agent.zai.reset();
  agent.zai.contextTokens = 32_000;
  return agent;
}

describe('requests', () => {
  test('the first one, with every built-in tool, is at most 12,000 bytes', async () => {
    const language = ['new_problems', 'problems', 'locate', 'hover', 'symbols', 'rename'].map(
      (name) => `_glm/language/${name}`,
    );
    const agent = await startAgent({ capabilities: { _meta: { glm: { methods: [...language, '_glm/debug/run'] } } } });
    await agent.prompt('hello');
    const [request] = agent.zai.requests;
    expect(Buffer.byteLength(JSON.stringify(request))).toBeLessThanOrEqual(12_000);
    expect(JSON.stringify(request.tools)).not.toMatch(/"(oneOf|anyOf|\$ref)"/);
    expect(request.tools.map((tool) => tool.function.name)).toMatchSnapshot();
    const system = request.messages[0].content;
    expect(system).toContain(release());
    expect(system).toMatch(/Shell: bash/);
    expect(system).toContain(`Workspace folder: ${agent.cwd}`);
    expect(system.replace(/^(OS|Shell|Workspace folder|Date|Memory): .*/gm, '$1: …')).toMatchSnapshot();
  });

  test('each extends the last byte for byte, across modes, new rules, new folders and a restart', async () => {
    const agent = await startAgent({ files: { 'sub/a': 'x', 'sub/AGENTS.md': 'Nested rule' } });
    agent.zai.script({ thought: 'Hm.', calls: [read('sub/a'), write('b')] });
    await agent.prompt('one');
    await agent.setMode('plan');
    agent.write({ 'AGENTS.md': 'A new rule' });
    await agent.prompt('two');
    await agent.stop();
    const again = await startAgent({ world: agent.world, newSession: false });
    await again.load(agent.sessionId, { additionalDirectories: [agent.home] });
    await again.prompt('three');

    const bodies = agent.zai.requests.map((request) => JSON.stringify(request));
    expect(bodies).toHaveLength(4);
    for (const [index, body] of bodies.slice(1).entries())
      expect(body.startsWith(bodies[index].slice(0, -2))).toBe(true);
    for (const news of ['Nested rule', 'Plan mode', 'A new rule', `${agent.cwd}, ${agent.home}`])
      expect(bodies[3].split(news)).toHaveLength(2);
  });

  test('keep their tools when a client with more opens the chat, until /compact', async () => {
    const first = await startAgent();
    await first.prompt('one');
    const capabilities = { session: { notices: {} }, _meta: { glm: { methods: ['_glm/language/problems'] } } };
    const agent = await startAgent({ world: first.world, newSession: false, capabilities });
    await agent.load(first.sessionId);
    for (const text of ['two', '/compact', 'three']) await agent.prompt(text);
    expect(agent.notices()[0]).toContain('Some tools became available');
    const hasLanguage = agent.zai.requests.map(({ tools }) => tools.some((tool) => tool.function.name === 'language'));
    expect(hasLanguage).toEqual([false, false, true]);
  });

  test('carry attachments, links, hidden context and images, as well-formed text', async () => {
    const agent = await startAgent();
    const uri = pathToFileURL(join(agent.cwd, '中 文.ts')).href;
    await agent.prompt([
      { type: 'text', text: 'half \ud83d' },
      { type: 'resource', resource: { uri: `${uri}#L3-L4`, text: 'let a' } },
      { type: 'resource_link', uri, name: 'x' },
      { type: 'text', text: 'hidden', annotations: { audience: ['assistant'] } },
      { type: 'image', mimeType: 'image/png', data: 'AAAA' },
    ]);
    const [image, { text }] = agent.zai.requests[0].messages[1].content;
    expect(image.image_url.url).toBe('data:image/png;base64,AAAA');
    expect(text).toMatch(/half \ufffd[^]*中 文\.ts#L3-L4[^]*let a[^]*refers to .*中 文\.ts[^]*hidden/);
  });

  test.each([
    ['append', true],
    ['override', false],
  ])("keep a client's system prompt in %s mode", async (mode, keepsOurs) => {
    const agent = await startAgent({
      newSession: { systemPrompt: { mode, content: [{ type: 'text', text: 'Speak like a pirate.' }] } },
    });
    await agent.prompt('one');
    await agent.prompt('/compact');
    await agent.prompt('two');
    const system = agent.zai.requests[1].messages[0].content;
    expect(system).toMatch(/Shell:[^]*pirate/);
    expect(system.includes('You are GLM Agent')).toBe(keepsOurs);
  });

  const png = (bytes) => ({ type: 'image', mimeType: 'image/png', data: Buffer.alloc(bytes).toString('base64') });
  test.each([
    ['empty', () => [{ type: 'text', text: ' ' }], 'empty'],
    ['too long', () => [{ type: 'text', text: 'x'.repeat(1_800_000) }], 'Shorten it'],
    ['21 images', () => Array(21).fill(png(3)), '20 images'],
    ['an image over 5 MB', () => [png(5 * 1024 * 1024 + 1)], '5 MB'],
    ['a WebP image', () => [{ ...png(3), mimeType: 'image/webp' }], 'PNG and JPEG'],
    ['audio', () => [{ type: 'audio', mimeType: 'audio/wav', data: 'AAAA' }], 'Audio'],
  ])('a message that no request could carry is refused and harms nothing: %s', async (_, blocks, words) => {
    const agent = await startAgent();
    await expect(agent.prompt(blocks())).rejects.toMatchObject({
      message: expect.stringContaining(words),
      data: { unsaved: true },
    });
    await agent.prompt('hi');
    expect(agent.zai.requests[0].messages).toHaveLength(2);
  });

  test('a result is capped to a share of a small context', async () => {
    const agent = await startAgent({ files: { big: '汉字\n'.repeat(9000) }, settings: { contextTokens: 16_000 } });
    agent.zai.script({ calls: [read('big')] });
    await agent.prompt('go');
    expect(estimateTokens(agent.toolResults()[0])).toBeLessThanOrEqual(3200);
  });
});

describe('compaction', () => {
  test('before overflow keeps the task, the plan and the changed files outside the summary', async () => {
    const agent = await startAgent({ settings: { defaultMode: 'accept_edits' } });
    const steps = ['A', 'B', 'C'].map((name) => ({
      content: `File ${name}`,
      status: name === 'C' ? 'pending' : 'completed',
    }));
    agent.zai.scriptSide({ text: 'A summary that forgot everything.' });
    agent.zai.script(
      { calls: [write('A.txt')] },
      { thought: Array.from({ length: 10_000 }, (_, step) => `musing ${step}`).join(' '), calls: [write('B.txt')] },
      { calls: [{ name: 'update_plan', args: { steps } }], usage: nearlyFull },
    );
    await agent.prompt('Create files A, B and C');

    expect(summaries(agent)).toMatchObject([{ model: 'glm-5.3-flash' }]);
    expect(sent(agent)).toMatch(
      /Create files A, B and C.*\[completed\] File B.*\[pending\] File C.*changed.*A\.txt.*B\.txt.*forgot everything.*Accept-edits mode/,
    );
    expect(sent(agent)).not.toContain('musing');
    expect(agent.toolResults()).toEqual(['The plan is updated.']);

    agent.updates.length = 0;
    await agent.load(agent.sessionId);
    expect(agent.cards()).toHaveLength(3);
    expect(agent.notices()).toEqual([expect.stringContaining('summarized')]);
  });

  test('of a 60k chat against a known 32k window sends nothing that does not fit', async () => {
    const old = await sixtyThousandTokenChat();
    const agent = await startAgent({ world: old.world, newSession: false, settings: { contextTokens: 32_000 } });
    await agent.load(old.sessionId);
    expect((await agent.prompt('go on')).stopReason).toBe('end_turn');
    expect(summaries(agent)).toHaveLength(1);
    expect(sent(agent)).toMatch(/request 0.*request 15.*A side answer.*go on/);
  });

  test('on overflow of an unknown window works with no summary model', async () => {
    const old = await sixtyThousandTokenChat();
    const agent = await startAgent({ world: old.world, newSession: false });
    agent.zai.sideFallback = { error: { status: 500 } };
    await agent.load(old.sessionId);
    expect((await agent.prompt('go on')).stopReason).toBe('end_turn');
    expect(agent.zai.refused.splice(0).map((refusal) => refusal.code)).toEqual(['1261']);
    expect(sent(agent)).toMatch(/request 0.*Agent: answer 2\d.*go on/);
  });

  test.each([
    ['1261', { error: { status: 400, code: '1261', message: 'Prompt 超长' } }],
    ['the finish reason', { finish: 'model_context_window_exceeded' }],
  ])('gives up after three tries when %s never ends', async (_, reply) => {
    const agent = await startAgent();
    agent.zai.fallback = reply;
    await expect(agent.prompt('go')).rejects.toMatchObject({ data: { action: 'new_chat' } });
    expect(agent.zai.requests).toHaveLength(4);
  });

  test('on /compact passes the focus on, and the command never reaches the chat model', async () => {
    const agent = await startAgent({ files: { a: 'x' } });
    await agent.prompt('/compact');
    expect(agent.text()).toContain('nothing to summarize');
    agent.zai.script({ calls: [read('a')] }, { text: 'a long answer' }, { calls: [write('a')] });
    await agent.prompt('first');
    await agent.prompt('/compact the API names');
    await agent.prompt('second');
    expect(summaries(agent)[0].messages[0].content).toContain('the API names');
    expect(sent(agent)).toMatch(/first.*A side answer.*second/);
    expect(sent(agent)).not.toMatch(/a long answer|\/compact/);
    // The model no longer has the text that it read, so it may not overwrite it.
    expect(agent.read('a')).toBe('x');
  });

  test('can be cancelled, which leaves the history as it was', async () => {
    const agent = await startAgent();
    agent.zai.script({ text: 'an answer' });
    await agent.prompt('first');
    agent.zai.scriptSide({ hold: true });
    const compacting = agent.prompt('/compact');
    await vi.waitFor(() => expect(summaries(agent)).toHaveLength(1));
    await agent.cancel();
    expect((await compacting).stopReason).toBe('cancelled');
    await agent.prompt('second');
    expect(sent(agent)).toContain('an answer');
  });

  test('clipped text fits its budget and stays well formed', () => {
    fc.assert(
      fc.property(
        fc.string({ unit: 'grapheme', maxLength: 600, size: 'max' }),
        fc.integer({ min: 20, max: 400 }),
        (text, budget) => {
          const clipped = clipToTokens(text, budget);
          expect(estimateTokens(clipped)).toBeLessThanOrEqual(budget);
          expect(clipped.isWellFormed()).toBe(true);
        },
      ),
    );
  });
});

describe('/usage', () => {
  const limits = [
    { type: 'CREDIT_LIMIT', unit: 3, usage: 2000, currentValue: 1900 },
    { type: 'CREDIT_LIMIT', unit: 6, percentage: 25, nextResetTime: 1_797_900_000_000 },
    { type: 'TIME_LIMIT', unit: 5, percentage: 99 },
  ];

  test('shows the windows of the plan with local reset times, and asks no model', async () => {
    const agent = await startAgent();
    agent.zai.quota = limits;
    await agent.prompt('/usage');
    const reset = new Date(1_797_900_000_000).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
    expect(agent.text().split('\n').slice(2)).toEqual([
      '- Five-hour quota: 95% used',
      `- Weekly quota: 25% used, resets ${reset}`,
      expect.stringMatching(/^- (Peak hours|Off-peak)/),
    ]);
    expect([agent.zai.requests, agent.zai.sideRequests]).toEqual([[], []]);
  });

  test.each([undefined, 'nonsense', [null, { unit: 3 }]])('is harmless when the monitor answers %j', async (quota) => {
    const agent = await startAgent();
    agent.zai.quota = quota;
    expect(await agent.request('_glm/quota')).toEqual({ windows: [] });
    await agent.prompt('/usage');
    expect(agent.text()).toMatch(/^- Context.*\n- This chat.*\n- (Peak hours|Off-peak).*$/);
  });

  test('another editor is warned once before the quota runs out', async () => {
    setClock(OFF_PEAK);
    const agent = await startAgent({ capabilities: { session: { notices: {} } } });
    agent.zai.quota = limits;
    agent.zai.fallback = () => vi.waitUntil(() => agent.notices().length > 0).then(() => ({ text: 'ok' }));
    await agent.prompt('one');
    await agent.prompt('two');
    expect(agent.notices()).toEqual(['Five-hour quota: 95% used']);
  });
});
