/** @module-tag slow */
import { expect, onTestFinished, test, vi } from 'vitest';
import { launchStdioAgent } from '../../../src/client/acp/stdio-agent.ts';
import { supportProgram } from '../../support/built.ts';
import { startClient } from '../../support/client-harness.ts';
import { PuppetAgent } from '../../support/puppet-agent.ts';

const FIXTURE = supportProgram('stdio-agent-fixture');

async function startOther(env = {}, command = process.execPath, args = [FIXTURE]) {
  const launch = (app) => launchStdioAgent('Other', { command, args, cwd: import.meta.dirname, env }, app);
  const client = await startClient({
    builtIn: new PuppetAgent().definition,
    others: [{ id: 'other', name: 'Other', launch }],
  });
  return { ...client, chat: await client.chats.show({ agentId: 'other' }) };
}

async function startPuppet(setUp: (agent: PuppetAgent) => void = () => {}) {
  const agent = new PuppetAgent();
  setUp(agent);
  const client = await startClient({ builtIn: agent.definition });
  const chat = client.chats.active;
  chat.submit('Go', false);
  await vi.waitUntil(() => agent.prompts[0]);
  return { ...client, agent, chat };
}

const gone = (pids) => vi.waitFor(() => pids.forEach((pid) => expect(() => process.kill(pid, 0)).toThrow('ESRCH')));

test('stray output, unknown notifications, unknown requests and an echoed prompt do no harm', async () => {
  const { say, lines } = await startOther();
  await say('noise');
  expect(lines()).toEqual(['user: noise', 'reply: -32601 Echo: noise']);
});

test('a crash shows the masked error output, reaps what the agent started, and a restart goes on', async () => {
  const { chat, traffic, say, lines } = await startOther({ SERVICE_TOKEN: 'hunter2hunter2' });
  traffic.hideSecretsOf({ SERVICE_TOKEN: 'hunter2hunter2' });
  await say('env');
  const { pids } = JSON.parse(chat.view.transcript.last.text);
  await say('crash');
  expect(chat.state.failure).toMatchObject({
    crashed: true,
    text: 'Other exited with code 3.',
    output: 'Out of cheese. ***',
  });
  await gone(pids);
  expect(traffic.lines.join()).not.toContain('hunter2');

  chat.submit('again', false);
  await chat.reopen();
  await vi.waitFor(() =>
    expect(lines().slice(-3)).toEqual([expect.stringContaining('starts afresh'), 'user: again', 'reply: Echo: again']),
  );
});

test('the process ends with its last chat', async () => {
  const { chats, chat, say } = await startOther();
  await say('env');
  await chats.show({ agentId: 'glm' });
  expect(chats.all, 'a chat that cannot be loaded again stays open').toContain(chat);
  await chats.close(chat);
  await gone(JSON.parse(chat.view.transcript.last.text).pids);
});

test.each([
  [{}, 'no-such-agent', [], 'no-such-agent'],
  [{}, process.execPath, ['-e', 'process.exit(9)'], 'Other exited with code 9.'],
  [{ PROTOCOL: '2' }, process.execPath, [FIXTURE], 'speaks version 2 of ACP'],
])('an agent that cannot start says why (%j %s %j)', async (env, command, args, reason) => {
  const { chat } = await startOther(env, command, args);
  expect(chat.state).toMatchObject({ phase: 'failed', failure: { text: expect.stringContaining(reason) } });
});

test('modes and models in their older forms become pickers', async () => {
  const { agent, chat } = await startPuppet((agent) => {
    agent.session = {
      modes: { currentModeId: 'ask', availableModes: ['ask', 'yolo'].map((id) => ({ id, name: id })) },
      models: { currentModelId: 'a', availableModels: ['a', 'b'].map((modelId) => ({ modelId, name: modelId })) },
    };
  });
  for (const [index, value] of ['yolo', 'b'].entries()) await chat.pick(chat.state.pickers[index].id, value);
  expect(agent.requests.map(({ method }) => method)).toEqual(['session/set_mode', 'session/set_model']);
  expect(chat.state).toMatchObject({ bypass: true, pickers: [{ value: 'yolo' }, { value: 'b' }] });
});

test('a proposal that came before its request is previewed read-only, and a rejection saves no rule', async () => {
  const { agent, user, approval } = await startPuppet();
  const content = [{ type: 'diff', path: '/p/a', oldText: 'a', newText: 'b' }];
  await agent.update({ sessionUpdate: 'tool_call', toolCallId: 't', title: 'Edit', content });
  const options = [
    { optionId: 'y', kind: 'allow_once', name: 'Yes' },
    { optionId: 'never', kind: 'reject_always', name: 'Never' },
  ];
  const answer = agent.ask({ toolCall: { toolCallId: 't' }, options });
  expect(await approval()).toMatchObject({ kind: 'edit', title: 'Edit', takesFeedback: false });
  expect(user.reviews).toMatchObject([{ editable: false, changes: [{ newText: 'b' }] }]);
  user.reviews[0].decide({ accepted: false, feedback: 'no' });
  expect(await answer).toEqual({ outcome: { outcome: 'cancelled' } });
});

test('a call id that is used again makes a new card, and no card spins after the turn', async () => {
  const { agent, idle, lines } = await startPuppet();
  await agent.update(
    ...['completed', 'in_progress'].map((status) => ({
      sessionUpdate: 'tool_call',
      toolCallId: '0',
      title: 'Call',
      status,
    })),
  );
  agent.end();
  await idle();
  expect(lines()).toEqual(['user: Go', 'other: completed', 'other: stopped']);
});

test('an agent that ignores Stop is given up on', async () => {
  const { chat, lines } = await startPuppet((agent) => (agent.honoursCancel = false));
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  chat.stop();
  await vi.advanceTimersByTimeAsync(10_000);
  vi.useRealTimers();
  await vi.waitFor(() => expect(lines().at(-1)).toBe('notice: Stopped.'));
});

test('an agent without embedded context gets it as text, and images are refused before sending', async () => {
  const { agent, chat } = await startPuppet((agent) => (agent.capabilities = {}));
  chat.submit('Explain', true, [{ kind: 'selection', path: '/p/a.ts', startLine: 1, endLine: 1, text: 'let a' }]);
  await vi.waitUntil(() => agent.prompts[1]);
  expect(agent.prompts[1].prompt.map(({ text }) => text)).toEqual(['Explain', '\n\nfile:///p/a.ts#L1-L1\nlet a']);
  expect(() => chat.submit('See', false, [{ kind: 'image', label: 'a', mimeType: 'image/png', data: 'AAAA' }])).toThrow(
    'does not take images',
  );
  expect(chat.outbox.draft.text).toBe('See');
});
