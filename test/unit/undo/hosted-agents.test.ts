import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { PuppetAgent } from '../../support/puppet-agent.ts';
import { startUndo } from '../../support/undo-harness.ts';

/** Longer than the time by which an agent's word may trail its deed. */
const A_WHILE_MS = 300;
const toolCall = (status: string, more = {}) => ({
  sessionUpdate: 'tool_call',
  toolCallId: 't',
  title: 'Work',
  kind: 'execute',
  status,
  ...more,
});
const finished = { sessionUpdate: 'tool_call_update', toolCallId: 't', status: 'completed' };

async function startHosted() {
  const agents = [new PuppetAgent(), new PuppetAgent()];
  const others = agents.map((agent, index) => ({ ...agent.definition, id: `server:${index}` }));
  const client = await startUndo({ others });
  client.write({ 'a.txt': 'a\n' });
  async function begin(text = 'Go', index = 0) {
    const { length } = agents[index].prompts;
    if (length === 0) await client.chats.show({ agentId: `server:${index}` });
    client.chats.active.submit(text, false);
    return vi.waitUntil(() => agents[index].prompts[length]);
  }
  async function end(index = 0) {
    agents[index].end();
    await client.idle();
  }
  return { ...client, agent: agents[0], begin, end };
}

test('what an agent writes straight to disk shows on its card, and is taken back', async () => {
  const { chats, agent, begin, end, sh, tree, describe, revertAll, conflicts } = await startHosted();
  const before = tree();
  await begin();
  await agent.update(toolCall('in_progress'));
  sh('mv a.txt b.txt');
  await agent.update(finished);
  await end();
  expect(chats.active.view.transcript.items[1].observed.changes.map(describe)).toEqual(['moved a.txt > b.txt']);
  await revertAll();
  expect([tree(), conflicts()]).toEqual([before, []]);
});

test("what changes between its calls, or while it waits for an answer, may be the user's", async () => {
  const { chats, agent, begin, end, sh, read, approval, revertAll, conflicts } = await startHosted();
  await begin();
  sh('echo mine > between.txt');
  await sleep(A_WHILE_MS);
  await agent.update(toolCall('pending'));
  const answer = agent.ask({
    toolCall: { toolCallId: 't' },
    options: [{ optionId: 'y', kind: 'allow_once', name: 'Yes' }],
  });
  const { id } = await approval();
  await sleep(50);
  sh('echo mine >> a.txt');
  chats.active.approvals.decide(id, 'y', undefined);
  await answer;
  sh('echo agent | tee -a a.txt > new.txt');
  await agent.update(finished);
  await end();
  await revertAll();
  expect(conflicts()).toEqual(['changed a.txt', 'created between.txt']);
  expect(['a.txt', 'between.txt'].map(read)).toEqual(['a\nmine\n', 'mine\n']);
  expect(() => read('new.txt')).toThrow('ENOENT');
});

test.each([
  ['a question about another call', (agent) => agent.ask({ toolCall: { toolCallId: 'other' }, options: [] })],
  [
    'a form',
    ({ client, sessionId }) =>
      client.request('elicitation/create', {
        sessionId,
        mode: 'form',
        message: 'Which?',
        requestedSchema: { type: 'object', properties: {} },
      }),
  ],
])("while %s waits, what changes may be the user's, though a call is open", async (_, ask) => {
  const { chats, agent, begin, end, sh, read, approval, revertAll, conflicts } = await startHosted();
  await begin();
  await agent.update(toolCall('in_progress'));
  const answer = ask(agent);
  await approval();
  await sleep(50);
  sh('echo mine >> a.txt');
  chats.active.approvals.cancelAll();
  await answer;
  sh('touch new.txt');
  await agent.update(finished);
  await end();
  await revertAll();
  expect([conflicts(), read('a.txt')]).toEqual([['changed a.txt'], 'a\nmine\n']);
  expect(() => read('new.txt')).toThrow('ENOENT');
});

test("what an allowed call writes is the agent's, though the next question waits", async () => {
  const { chats, agent, begin, end, sh, read, approval, revertAll } = await startHosted();
  await begin();
  const options = [{ optionId: 'y', kind: 'allow_once', name: 'Yes' }];
  const [first] = ['t', 'next'].map((toolCallId) => agent.ask({ toolCall: { toolCallId }, options }));
  await sleep(50);
  chats.active.approvals.decide((await approval()).id, 'y', undefined);
  await first;
  sh('echo agent >> a.txt');
  await end();
  await revertAll();
  expect(read('a.txt')).toBe('a\n');
});

test('an agent that reports no calls is covered too, and the preview says how little is known', async () => {
  const { begin, end, sh, read, revertAll, user } = await startHosted();
  await begin();
  sh('echo agent > a.txt');
  await end();
  await revertAll();
  expect([read('a.txt'), user.previews[0].caveats]).toEqual(['a\n', ['unreported']]);
});

test('it hears of a restore once, with the next message that is no command', async () => {
  const { begin, end, sh, revertAll } = await startHosted();
  await begin();
  sh('echo agent > a.txt');
  await end();
  await revertAll();
  const heard = [];
  for (const text of ['/stats', 'Next', 'Again']) {
    heard.push(JSON.stringify(await begin(text)).includes('The user reverted'));
    await end();
  }
  expect(heard).toEqual([false, true, false]);
});

test('two agents that use one session id keep their checkpoints apart', async () => {
  const { chats, begin, end, sh, changes } = await startHosted();
  const chatsOf = [];
  for (const index of [0, 1]) {
    await begin('Go', index);
    sh(`echo x > by-${index}.txt`);
    await end(index);
    chatsOf.push(chats.active);
  }
  expect(chatsOf.map(({ sessionId }) => sessionId)).toEqual(['puppet-1', 'puppet-1']);
  expect(await Promise.all(chatsOf.map(changes))).toEqual([['created by-0.txt'], ['created by-1.txt']]);
});
