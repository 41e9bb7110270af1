import { copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { createWorld } from '../../support/agent-harness.ts';
import { startClient } from '../../support/client-harness.ts';

const NEW = { agentId: 'glm' };

async function twoTurns() {
  const client = await startClient();
  client.zai.script({ text: 'A' }, { text: 'B' });
  await client.say('first');
  await client.say('second');
  const chat = client.chats.active;
  return { ...client, chat, second: chat.view.transcript.items[2].id };
}

test('after a reload the same chat is back, with its draft, prompts and waiting queue', async () => {
  const { chats, world, zai, lines } = await startClient();
  zai.script({ thought: 'Hmm', text: 'A' }, { text: 'Half', hold: true });
  for (const text of ['first', 'second', 'queued']) chats.active.submit(text, false);
  await vi.waitUntil(() => lines().includes('reply: Half'));
  chats.active.outbox.type('my draft');
  await chats.dispose();

  const reloaded = await startClient({ world });
  expect(reloaded.lines().slice(0, 4)).toEqual(['user: first', 'thought: Hmm', 'reply: A', 'user: second']);
  expect(reloaded.chats.active.outbox.draft.text).toBe('my draft');
  expect(reloaded.chats.active.state).toMatchObject({ turn: 'idle', queue: [{ text: 'queued' }] });
  expect(zai.requests).toHaveLength(2);
});

test('a chat that was deleted elsewhere starts afresh, and keeps its draft', async () => {
  const { chats, world, chat, sessionDir } = await twoTurns();
  chat.outbox.type('my draft');
  await chats.dispose();
  rmSync(sessionDir, { recursive: true });
  const { chats: after, lines } = await startClient({ world });
  expect(lines()).toEqual([expect.stringContaining('no longer has this chat')]);
  expect([after.active.state.phase, after.active.outbox.draft.text]).toEqual(['ready', 'my draft']);
});

test('each chat has its own draft', async () => {
  const { chats, chat, history } = await twoTurns();
  chat.outbox.type('for the old chat');
  (await chats.show(NEW)).outbox.type('for the new chat');
  expect((await history.open(chat.sessionId)).outbox.draft.text).toBe('for the old chat');
  expect((await chats.show(NEW)).outbox.draft.text).toBe('for the new chat');
});

test('chats run side by side, and one out of sight asks for attention', async () => {
  const { chats, zai, say, approval, idle, lines } = await startClient();
  const first = chats.active;
  zai.script(
    { calls: [{ name: 'run_command', args: { command: 'touch marker' } }] },
    { text: 'For the second' },
    { text: 'For the first' },
  );
  first.submit('one', false);
  const { id } = await approval();
  await chats.show(NEW);
  await say('two');
  expect([first.attention, chats.active.attention]).toEqual(['waiting', undefined]);
  first.approvals.decide(id, undefined, undefined);
  await idle(first);
  expect(first.attention).toBe('unread');
  chats.activate(first);
  expect([first.attention, lines().at(-1)]).toEqual([undefined, 'reply: For the first']);
});

test('New Chat just after sending leaves the message in its own chat', async () => {
  const { chats, lines, idle } = await startClient();
  const first = chats.active;
  first.submit('one', false);
  expect(await chats.show(NEW)).not.toBe(first);
  await idle(first);
  expect([lines(), lines(first)[0]]).toEqual([[], 'user: one']);
});

test('history lists, searches, renames, exports and deletes', async () => {
  const { chats, chat, history, zai, say } = await twoTurns();
  const { sessionId } = chat;
  await chats.show(NEW);
  zai.script({ text: 'A needle' });
  await say('other');
  await history.rename(sessionId, 'Renamed');
  expect((await history.list('')).entries.map(({ current }) => current).sort()).toEqual([false, true]);
  expect((await history.list('needle')).entries).toMatchObject([
    { current: true, excerpt: expect.stringContaining('needle') },
  ]);
  expect(await history.export(sessionId)).toBe(
    '# Renamed\n\n## You\n\nfirst\n\n## GLM Agent\n\nA\n\n## You\n\nsecond\n\n## GLM Agent\n\nB\n',
  );

  const shown = chats.active.sessionId;
  await history.delete(shown);
  expect(chats.active.view.transcript.isEmpty).toBe(true);
  expect((await history.list('')).entries).toMatchObject([{ title: 'Renamed' }]);
});

test('a fork from a message ends before it, has it as the draft, and leaves the original whole', async () => {
  const { chats, chat, second, history, lines } = await twoTurns();
  await history.fork(chat.sessionId, second);
  expect([lines(), chats.active.outbox.draft.text]).toEqual([['user: first', 'reply: A'], 'second']);
  await history.open(chat.sessionId);
  expect(lines()).toHaveLength(4);
});

test('version 1 of the stored panel state opens', async () => {
  const world = await createWorld();
  copyFileSync(join(import.meta.dirname, '../../fixtures/panel-state/v1/panel.json'), join(world.home, 'panel.json'));
  const { chats, warnings } = await startClient({ world });
  expect(chats.active.state.chips.map(({ label }) => label)).toEqual(['cart.js', 'cart.js:2-3', 'Problems', 'dot.png']);
  expect(chats.active.state).toMatchObject({ queue: [{ text: 'Then lint' }] });
  expect([chats.active.outbox.draft.text, chats.options.drafts.prompts, warnings]).toEqual([
    '写测试',
    ['Fix the total'],
    [],
  ]);
});

test('version 2 of the stored panel state opens, and its Retry sends the message that was not saved', async () => {
  const world = await createWorld();
  copyFileSync(join(import.meta.dirname, '../../fixtures/panel-state/v2/panel.json'), join(world.home, 'panel.json'));
  const { chats, lines, idle } = await startClient({ world });
  expect([lines(), chats.active.outbox.draft.text]).toEqual([['notice: The quota is used up.'], '写测试']);
  chats.active.turns.resume();
  await idle();
  expect(lines()[0]).toBe('user: Then lint');
});

test.each(['{"version":3,"drafts":"precious"}', '{"version":1,"prom'])(
  'stored state %s is set aside with a warning',
  async (text) => {
    const world = await createWorld();
    world.write({ 'panel.json': text }, world.home);
    const { chats, warnings } = await startClient({ world });
    chats.active.outbox.type('new');
    await chats.dispose();
    const aside = join(
      world.home,
      readdirSync(world.home).find((name) => name.endsWith('.unread')),
    );
    expect([readFileSync(aside, 'utf8'), warnings]).toEqual([text, [expect.stringContaining(aside)]]);
  },
);
