import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { watchForAlerts } from '../../../src/client/chat/alerts.ts';
import { rewind } from '../../../src/client/chat/rewind.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';
import { call } from '../../support/team-script.ts';

const write = (path) => call('write_file', { path, content: 'x' });
const DONE = { text: 'All done.' };
const QUOTA = { error: { status: 429, code: '1308' } };
const BYPASS = { defaultMode: 'bypass_permissions' };
const until = (text) => ({ goal: { kind: 'command', text } });
const verdictOf = (response) => response._meta?.glm.goal.verdict;
const checksOf = (agent) => agent.cards().filter((card) => card.kind === 'execute');
const goalOf = (agent) => agent.updates.findLast((update) => update._meta?.glm?.goal !== undefined)?._meta.glm.goal;

describe('/until', () => {
  test('starts with the check, sends each failure back, and ends when it passes', async () => {
    const agent = await startAgent({ settings: BYPASS });
    agent.zai.script(write('wrong'), DONE, write('right'), DONE);
    const response = await agent.prompt('/until cat right');
    expect(agent.zai.requests[0].messages.at(-1).content).toMatch(/No such file[^]*Exit code 1/);
    expect(checksOf(agent).map((card) => card._meta.glm.exitCode)).toEqual([1, 1, 0]);
    expect([verdictOf(response), agent.notices(), goalOf(agent)]).toEqual([
      'met',
      ['Done: cat right passes.\nNo test was changed.'],
      null,
    ]);
    await agent.prompt('thanks');
    expect(checksOf(agent)).toHaveLength(3);
    expect(agent.zai.requests.at(-1).messages.at(-1).content).toContain('no longer applies');
  });

  test('that passes already spends nothing, and holds for the next message', async () => {
    const agent = await startAgent({ settings: BYPASS });
    await agent.prompt('/until test ! -e bad');
    expect([agent.zai.requests, goalOf(agent).text]).toEqual([[], 'test ! -e bad']);
    agent.zai.script(write('bad'), DONE, call('run_command', { command: 'rm bad' }), DONE);
    expect(verdictOf(await agent.prompt('do it'))).toBe('met');
    expect(agent.zai.requests).toHaveLength(4);
  });

  test('takes the lines after the command as the task', async () => {
    const agent = await startAgent({ settings: BYPASS });
    expect(verdictOf(await agent.prompt('/until true\r\nAdd a page.'))).toBe('met');
    expect(agent.zai.requests[0].messages.find(({ content }) => content.startsWith('Add a page.'))).toBeDefined();
  });

  const busy = Array.from({ length: 9 }, (_, index) => [write(`f${index}`), DONE]).flat();
  test.each([
    ['stalled', 'no progress', {}, [], 2],
    ['round_limit', 'after 3 rounds', { goalRounds: 3 }, busy, 3],
    ['token_limit', 'after 10 tokens', { goalTokens: 10 }, busy, 1],
  ])('ends as %s, says so, and keeps the goal', async (verdict, words, settings, script, checks) => {
    const agent = await startAgent({ settings: { ...BYPASS, ...settings } });
    agent.zai.script(...script);
    // The check writes a new report and a new line each time, which is no progress of the model's.
    const response = await agent.prompt('go', until('date +%N | tee report; false'));
    expect([verdictOf(response), checksOf(agent).length]).toEqual([verdict, checks]);
    expect(agent.notices()).toEqual([expect.stringContaining(words)]);
    expect(goalOf(agent)).toMatchObject({ kind: 'command', failed: 0 });
  });

  test('keeps to the limit of steps for the whole turn', async () => {
    const agent = await startAgent({ settings: { ...BYPASS, maxTurns: 5 } });
    agent.zai.script(...busy);
    expect((await agent.prompt('go', until('false'))).stopReason).toBe('max_turn_requests');
    expect(agent.zai.requests).toHaveLength(5);
  });

  test('asks like any command, and one that is rejected or in plan mode does not run', async () => {
    const agent = await startAgent();
    agent.onPermission = choose('reject_once');
    expect(verdictOf(await agent.prompt('go', until('touch ran')))).toBe('unchecked');
    await agent.setMode('plan');
    expect(verdictOf(await agent.prompt('again'))).toBe('unchecked');
    expect([agent.permissions.length, existsSync(join(agent.cwd, 'ran'))]).toEqual([1, false]);
  });

  test('that is rejected with words for the model sends it back to work with them', async () => {
    const agent = await startAgent();
    const answers = [choose('reject_once', { feedback: 'Update the docs first.' }), choose('allow_once')];
    agent.onPermission = (request) => answers.shift()(request);
    agent.zai.script(DONE, DONE);
    expect(verdictOf(await agent.prompt('go', until('touch ran')))).toBe('met');
    expect(JSON.stringify(agent.zai.requests[1].messages.slice(-2))).toMatch(/Update the docs first.*Do as they said/);
  });

  test('is stopped in its check, and stays', async () => {
    const agent = await startAgent({ settings: BYPASS });
    const turn = agent.prompt('go', until('touch began; sleep 60'));
    await vi.waitUntil(() => existsSync(join(agent.cwd, 'began')));
    await agent.cancel();
    expect([(await turn).stopReason, agent.notices(), goalOf(agent).failed]).toEqual(['cancelled', [], 0]);
  });

  test('joins a running turn', async () => {
    const agent = await startAgent({ settings: BYPASS });
    const { promise: hold, resolve } = Promise.withResolvers();
    agent.zai.script({ ...DONE, hold });
    const turn = agent.prompt('go');
    await vi.waitUntil(() => agent.zai.requests.length === 1);
    const steering = agent.call('_glm/steer', { prompt: [{ type: 'text', text: '/until true' }] });
    await agent.call('_glm/mcp/status', { cwd: agent.cwd });
    resolve();
    expect([await steering, verdictOf(await turn)]).toEqual([{ taken: true }, 'met']);
  });

  test('survives a compaction, a reload and a spent quota, with its count of rounds', async () => {
    const first = await startAgent({ settings: { ...BYPASS, goalRounds: 2 } });
    first.zai.script(write('a'), DONE, QUOTA);
    await expect(first.prompt('go', until('false'))).rejects.toThrow('quota');
    await first.prompt('/compact');
    await first.stop();
    const agent = await startAgent({ world: first.world, newSession: false, settings: first.settings });
    await agent.load(first.sessionId);
    expect(goalOf(agent)).toEqual({ kind: 'command', text: 'false', failed: 1 });
    agent.zai.script(write('b'), DONE);
    expect(verdictOf(await agent.prompt([], { resume: true }))).toBe('round_limit');
    expect(JSON.stringify(agent.zai.requests.at(-1))).toContain('only when this command passes: false');
  });

  test.each([
    ['/until', 'Name the command'],
    ['/goal clear', 'has no goal'],
    [`/goal ${'x'.repeat(4001)}`, '4000 characters'],
  ])('answers bad input by itself: %.20s', async (typed, answer) => {
    const agent = await startAgent();
    await agent.prompt(typed);
    expect([agent.text(), agent.zai.requests, goalOf(agent)]).toEqual([expect.stringContaining(answer), [], undefined]);
  });
});

describe('/goal', () => {
  test('is judged by the economy model from what the calls showed, and its reason goes back', async () => {
    const agent = await startAgent({ settings: BYPASS });
    agent.zai.script(write('a.html'), DONE, write('b.html'), DONE);
    agent.zai.scriptSide({ text: '**UNMET**\nb.html is missing.' }, { text: 'MET: both exist.' });
    expect(verdictOf(await agent.prompt('/goal both pages exist'))).toBe('met');
    const [asked] = agent.zai.sideRequests;
    expect([asked.model, asked.messages[1].content]).toEqual([
      'glm-5.3-flash',
      expect.stringMatching(/Create a\.html \(completed\)[^]*The goal: both pages exist/),
    ]);
    expect(agent.zai.requests[2].messages.at(-1).content).toContain('b.html is missing.');
    expect(agent.notices()).toEqual(['Not there yet: b.html is missing.', 'The goal is reached. both exist.']);
  });

  test('is never met by an answer that gives no verdict', async () => {
    const agent = await startAgent();
    agent.zai.scriptSide({ text: 'Methods look fine.' });
    expect(verdictOf(await agent.prompt('/goal it works'))).toBe('unchecked');
  });

  test('offers the wait where the judge finds the quota spent', async () => {
    const agent = await startAgent();
    agent.zai.scriptSide(QUOTA, { text: 'MET' });
    await expect(agent.prompt('/goal it works')).rejects.toMatchObject({ data: { spent: {} } });
    expect(verdictOf(await agent.prompt([], { resume: true }))).toBe('met');
  });
});

describe('in the panel', () => {
  test('a goal can be cleared during its turn, comes back with a load, and goes with a rewind', async () => {
    const client = await startClient({ settings: BYPASS });
    const chat = client.chats.active;
    const { promise: hold, resolve } = Promise.withResolvers();
    client.zai.script({ ...DONE, hold });
    chat.submit('/until false\nwork', false);
    await vi.waitUntil(() => chat.state.goal);
    await chat.link.request('_glm/goal/clear', { sessionId: chat.sessionId });
    resolve();
    await client.idle();
    expect([chat.state.goal, client.lines().at(-1)]).toEqual([null, 'reply: All done.']);

    await client.say('/until true');
    await chat.reopen();
    expect(chat.state.goal.text).toBe('true');
    await rewind(chat, chat.view.transcript.items.findLast(({ kind }) => kind === 'user').id, 'conversation');
    expect(chat.state.goal).toBeNull();
  });

  test('only a chat out of sight raises an alert: for its question, its end, or why it stopped', async () => {
    const client = await startClient();
    const alerts = [];
    watchForAlerts(client.chats, ({ severity, text }) => alerts.push(`${severity} ${text.replace(/".*?" /, '')}`));
    client.chats.setVisible(true);
    await client.say('seen');
    client.chats.setVisible(false);
    client.zai.script(write('a'));
    client.chats.active.submit('first', false);
    client.chats.active.submit('queued', false);
    client.chats.active.approvals.decide((await client.approval()).id, 'allow');
    await vi.waitUntil(() => alerts.length === 2);
    client.zai.script(QUOTA);
    await client.say('third');
    expect(alerts).toEqual([
      'warning needs your answer.',
      'info has finished.',
      expect.stringMatching(/^warning has stopped\. The five-hour quota/),
    ]);
  });
});
