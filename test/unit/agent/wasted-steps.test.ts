import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startAgent } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { call, scriptTeam } from '../../support/team-script.ts';
import { callTool } from '../../support/tool-calls.ts';

const FREE = { defaultMode: 'bypass_permissions' };
const sent = (agent) => JSON.stringify(agent.zai.requests.at(-1).messages);

describe('a number beyond a bound that the request does not show', () => {
  const files = { a: Array.from({ length: 100 }, (_, line) => `line ${line + 1}`).join('\n') };

  test('is clamped, and the model is told', async () => {
    const agent = await startAgent({ files });
    const result = await callTool(agent, 'search_files', { pattern: 'line 50', context: 25 });
    expect(result.match(/^\d+[|-]/gm)).toHaveLength(41);
    expect(result).toContain('[context can be at most 20, so that was used.]');
  });

  test.each([
    [
      'read_file',
      { path: 'a', limit: 0, column: 0, cell: 0 },
      /100\|line 100\n\[limit cannot be 0, so it was left out/,
    ],
    ['search_files', { pattern: 'line 50', context: -1 }, /^a\n50\|line 50\n\[context cannot be -1/],
    ['run_command', { command: 'echo ran', timeout: '0' }, /^ran\n\[Exit code 0\]\n\[timeout cannot be 0/],
  ])('counts as not given where it is too small: %s', async (name, args, result) => {
    const agent = await startAgent({ files, settings: FREE });
    expect(await callTool(agent, name, args)).toMatch(result);
  });
});

describe('a call that is cut off at the output limit', () => {
  const cutOff = { calls: [{ name: 'write_file', args: '{"path":"a","content":"ha' }], finish: 'length' };
  const whole = (path: string) => call('write_file', { path, content: 'whole' });

  test('is sent again in the same turn, and a whole call starts the count anew', async () => {
    const agent = await startAgent({ settings: FREE });
    agent.zai.script(cutOff, cutOff, cutOff, whole('a'), cutOff, whole('b'));
    expect((await agent.prompt('Go.')).stopReason).toBe('end_turn');
    expect([agent.read('a'), agent.read('b')]).toEqual(['whole', 'whole']);
  });

  test('ends the turn at the fourth in a row, with cut-off thoughts counted in', async () => {
    const agent = await startAgent({ settings: FREE });
    agent.zai.script(cutOff, { thought: 'Hm.', finish: 'length' }, cutOff, cutOff, whole('a'));
    expect((await agent.prompt('Go.')).stopReason).toBe('max_tokens');
    expect(agent.zai.requests).toHaveLength(4);
    expect(existsSync(join(agent.cwd, 'a'))).toBe(false);
  });

  test('does not end a subagent', async () => {
    const agent = await startAgent({ settings: FREE });
    scriptTeam(agent.zai, { Go: [call('task', { prompt: 'Write' })], Write: [cutOff, whole('a')] });
    await agent.prompt('Go');
    expect(agent.toolResults()).toEqual([expect.stringMatching(/^Write is done/)]);
    expect(agent.read('a')).toBe('whole');
  });
});

test.each([
  ['the general one', 'task', { prompt: 'Help' }],
  ["one of the user's", 'task', { prompt: 'Help', agent: 'mine' }],
  ['a skill that runs as one', 'use_skill', { name: 'review', task: 'Help' }],
])("a subagent has the chat's own rules on commits, data and tests: %s", async (_, tool, args) => {
  const agent = await startAgent({ files: { '.claude/agents/mine.md': '---\ndescription: d\n---\nBe quick.' } });
  const requestsOf = scriptTeam(agent.zai, { Go: [call(tool, args)] });
  await agent.prompt('Go');
  const [chat, subagent] = ['Go', 'Help'].map((task) => requestsOf(task)[0].messages[0].content.split('\n'));
  const rules = chat.filter((line) => /Do not commit, push or delete data|weakening a test|never orders/.test(line));
  expect(rules).toHaveLength(3);
  expect(subagent).toEqual(expect.arrayContaining(rules));
});

describe('/compact leaves a chat that fits as it is', () => {
  test.each([
    ['an empty summary', { text: '' }],
    ['one that is all thought', { text: '<think>Hm.</think>' }],
    ['a failure', { error: { status: 500 } }],
    ['the content filter', { finish: 'sensitive' }],
  ])('after %s', async (_, reply) => {
    const agent = await startAgent();
    agent.zai.script({ text: 'A long answer.' });
    agent.zai.sideFallback = reply;
    for (const text of ['One.', '/compact', 'Two.']) await agent.prompt(text);
    expect(agent.zai.requests[1].messages.slice(2).map(({ content }) => content)).toEqual(['A long answer.', 'Two.']);
    expect(agent.notices()).toEqual([expect.stringContaining('could not be summarized. Nothing was dropped.')]);
    expect(agent.text()).toBe('A long answer.The script has ended.');
  });

  test('and the panel says so once', async () => {
    const { zai, say, lines } = await startClient();
    zai.sideFallback = { text: '' };
    for (const text of ['One.', '/compact']) await say(text);
    expect(lines().slice(3)).toEqual([expect.stringMatching(/could not be summarized\. Nothing was dropped\./)]);
  });
});

describe('a model that ends with its plan unfinished', () => {
  const plan = (status: string) =>
    call('update_plan', {
      steps: [
        { content: 'Find it', status: 'completed' },
        { content: 'Test it', status },
      ],
    });
  const reminders = (agent) => sent(agent).match(/Your plan still has open steps:\\n- Test it\\nDo them/g)?.length ?? 0;

  test('is reminded once for a message, even if it changes the plan, and not for the next', async () => {
    const agent = await startAgent();
    agent.zai.script(plan('pending'), { text: 'Done.' }, plan('in_progress'), { text: 'I cannot.' });
    expect((await agent.prompt('Go.')).stopReason).toBe('end_turn');
    expect([agent.zai.requests.length, reminders(agent)]).toEqual([4, 1]);
    await agent.prompt([], { resume: true });
    await agent.prompt('What time is it?');
    expect([agent.zai.requests.length, reminders(agent)]).toEqual([6, 1]);
  });

  test('is reminded again of a new plan for a later message', async () => {
    const agent = await startAgent();
    for (const text of ['One.', 'Two.']) {
      agent.zai.script(plan('pending'));
      await agent.prompt(text);
    }
    expect(reminders(agent)).toBe(2);
  });

  test.each([
    ['its plan is finished', 'completed', {}],
    ['the plan is the answer, in plan mode', 'pending', { defaultMode: 'plan' }],
    ['it may change nothing, in a folder that is not trusted', 'pending', { trusted: false }],
    ['it has no step left', 'pending', { maxTurns: 2 }],
  ])('is not reminded where %s', async (_, status, settings) => {
    const agent = await startAgent({ settings });
    agent.onPermission = () => ({ outcome: { outcome: 'cancelled' } });
    agent.zai.script(plan(status));
    expect((await agent.prompt('Go.')).stopReason).toBe('end_turn');
    expect(agent.zai.requests).toHaveLength(2);
  });
});
