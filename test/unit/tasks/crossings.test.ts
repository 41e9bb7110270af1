import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { choose, startAgent, type TestAgent } from '../../support/agent-harness.ts';
import { call, scriptTeam, tasks } from '../../support/team-script.ts';

const BYPASS = { defaultMode: 'bypass_permissions' };
const read = (path) => call('read_file', { path });
const until = (text) => ({ goal: { kind: 'command', text } });
const goalOf = (agent) => agent.updates.findLast((update) => update._meta?.glm?.goal !== undefined)?._meta.glm.goal;
const hook = (event, command) => JSON.stringify({ hooks: { [event]: [{ hooks: [{ type: 'command', command }] }] } });
/** A command that goes on once the test has written `go-on`. */
const WAITS = 'touch waiting; until test -e go-on; do sleep 0.02; done';

/** Resolves once the agent has the message. */
async function steer(agent: TestAgent, text: string) {
  void agent.call('_glm/steer', { prompt: [{ type: 'text', text }] });
  await agent.call('_glm/mcp/status', { cwd: agent.cwd });
}

async function steerWhileItWaits(agent: TestAgent, text: string) {
  await vi.waitUntil(() => existsSync(join(agent.cwd, 'waiting')));
  await steer(agent, text);
  agent.write({ 'go-on': '' });
}

describe('a goal', () => {
  test('that is cleared during the last reply is not checked', async () => {
    const agent = await startAgent({ settings: BYPASS });
    const { promise: hold, resolve } = Promise.withResolvers();
    agent.zai.script({ text: 'Done.', hold });
    const turn = agent.prompt('go', until('touch ran'));
    await vi.waitUntil(() => agent.zai.requests.length === 1);
    await steer(agent, '/until clear');
    resolve();
    await turn;
    expect([existsSync(join(agent.cwd, 'ran')), goalOf(agent)]).toEqual([false, null]);
  });

  test('that is cleared during its check does not send the model back', async () => {
    const agent = await startAgent({ settings: BYPASS });
    const turn = agent.prompt('go', until(`${WAITS}; false`));
    await steerWhileItWaits(agent, '/until clear');
    await turn;
    expect([agent.zai.requests.length, goalOf(agent)]).toEqual([1, null]);
  });

  test('does not end the turn over a message that came just before its check', async () => {
    const agent = await startAgent({ settings: BYPASS, files: { '.claude/settings.json': hook('Stop', WAITS) } });
    agent.onPermission = choose('allow_always');
    const turn = agent.prompt('go', until('true'));
    await steerWhileItWaits(agent, 'Add a test too.');
    expect((await turn)._meta.glm.goal.verdict).toBe('met');
    expect(JSON.stringify(agent.zai.requests.at(-1))).toContain('Add a test too.');
  });

  test('whose first check may not run ends as unchecked', async () => {
    const agent = await startAgent();
    agent.onPermission = choose('reject_once');
    expect((await agent.prompt('/until touch ran'))._meta?.glm.goal.verdict).toBe('unchecked');
  });

  test('goes with a message that the content filter refused', async () => {
    const agent = await startAgent();
    agent.zai.script({ error: { status: 400, code: '1301' } });
    expect((await agent.prompt('/goal refused words')).stopReason).toBe('refusal');
    await agent.prompt('Something else.');
    expect(JSON.stringify(agent.zai.requests.at(-1))).not.toContain('refused words');
    expect(goalOf(agent)).toBeNull();
  });

  test('can be cleared after a rewind, which can then still be undone', async () => {
    const agent = await startAgent({ settings: BYPASS });
    await agent.prompt('first', until('false'));
    await agent.prompt('second', { messageId: 'second' });
    await agent.call('_glm/rewind', { messageId: 'second' });
    await agent.call('_glm/goal/clear');
    await agent.call('_glm/undo_rewind');
    await agent.prompt('third');
    expect([JSON.stringify(agent.zai.requests.at(-1)), goalOf(agent)]).toEqual([
      expect.stringContaining('"second"'),
      null,
    ]);
  });

  test('that another window reached leaves this one too', async () => {
    const first = await startAgent({ settings: BYPASS });
    await first.prompt('/until true');
    const second = await startAgent({ world: first.world, newSession: false, settings: BYPASS });
    await second.load(first.sessionId);
    await second.prompt('go');
    await first.prompt('And now?');
    expect(goalOf(first)).toBeNull();
  });
});

describe('a subagent', () => {
  const names = Array.from({ length: 9 }, (_, index) => `f${index}`);
  const files = Object.fromEntries(names.map((name) => [name, name]));

  test("spends the turn's requests, and can go on after Continue", async () => {
    const agent = await startAgent({ files, settings: { maxTurns: 5 } });
    scriptTeam(agent.zai, { go: [tasks('a', 'b')], a: names.map(read), b: names.map(read) });
    expect((await agent.prompt('go')).stopReason).toBe('max_turn_requests');
    expect(agent.zai.requests).toHaveLength(5);
    await agent.prompt([], { resume: true });
    expect(agent.toolResults()).toEqual(Array(2).fill(expect.stringMatching(/limit of steps[^]*resume "/)));
  });

  test('that was stopped for repeating itself is not reported as finished', async () => {
    const agent = await startAgent();
    scriptTeam(agent.zai, { go: [tasks('a')], a: Array(9).fill({ text: 'All is well.', ...read('missing') }) });
    const response = await agent.prompt('go');
    expect(agent.toolResults()[0]).toMatch(/kept repeating[^]*resume "/);
    expect([agent.cards()[0].status, agent.notices(), response._meta]).toEqual(['failed', [], undefined]);
  });

  test("counts in the chat's tokens though the turn then fails", async () => {
    const agent = await startAgent();
    const usage = { prompt_tokens: 100, completion_tokens: 1 };
    agent.zai.script({ ...tasks('a'), usage }, { text: 'ok', usage }, { error: { status: 429, code: '1308' } });
    await expect(agent.prompt('go')).rejects.toThrow('quota');
    const last = agent.updates.findLast(({ sessionUpdate }) => sessionUpdate === 'usage_update');
    expect(last._meta.glm.spent.input).toBe(200);
  });
});
