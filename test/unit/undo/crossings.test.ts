import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { resend, revert, rewind, undoRewind } from '../../../src/client/chat/rewind.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { edit, run, startUndo, write } from '../../support/undo-harness.ts';

const QUOTA = { error: { status: 429, code: '1308' } };
const NEW = { agentId: 'glm' };
const REVERTED = /The user reverted your changes to these files[^"]*a\.txt/g;

async function twoTurns() {
  const client = await startUndo();
  const first = await client.turn(write('a.txt', 'a\n'));
  const second = await client.turn(run('echo b > b.txt'));
  return { ...client, chat: client.chats.active, first, second, names: () => Object.keys(client.tree()) };
}

test.each([
  ['Retry', {}, [QUOTA]],
  ['Continue', { maxTurns: 1 }, []],
])(
  'after a revert and %s, the model knows of it, and Undo still takes it back, and nothing later',
  async (_, settings, ending) => {
    const { chats, zai, say, idle, told, tree, revertAll } = await startUndo({ settings });
    const chat = chats.active;
    zai.script(write('a.txt', 'a\n'), ...ending);
    await say('Go');
    await revertAll();
    expect(chat.state.undoable).toBe('files');
    zai.script(write('b.txt', 'b\n'));
    chat.turns.resume();
    await idle();
    expect(told().match(REVERTED)).toHaveLength(1);
    await undoRewind(chat);
    expect([Object.keys(tree()), chat.state.undoable]).toEqual([['a.txt', 'b.txt'], null]);
    await expect(undoRewind(chat)).rejects.toThrow('no restore to undo');
  },
);

test.each(['/usage', 'edit and resend', 'a reload'])('a revert reaches the model once, after %s too', async (next) => {
  let client = await twoTurns();
  await revert(client.chat, join(client.cwd, 'a.txt'));
  if (next === '/usage') await client.say(next);
  if (next === 'edit and resend') await resend(client.chat, client.second, 'better').then(() => client.idle());
  if (next === 'a reload') client = await client.close().then(() => startUndo({ world: client.world }));
  await client.turn();
  expect(client.told().match(REVERTED)).toHaveLength(1);
  expect(client.lines().join()).not.toContain('reverted');
});

test('a summary does not list a reverted file as changed', async () => {
  const { chat, cwd, zai, say, turn, told } = await twoTurns();
  await revert(chat, join(cwd, 'a.txt'));
  await say('/compact');
  await turn();
  expect(JSON.stringify(zai.sideRequests.at(-1))).toMatch(REVERTED);
  expect(/Files already changed(.*?)##/.exec(told())[1]).toBe(`\\n${join(cwd, 'b.txt')}\\n\\n`);
});

test('edit and resend replaces the message for the model too, and restores no file', async () => {
  const { chat, second, zai, idle, lines, told, names } = await twoTurns();
  zai.script({ text: 'C' });
  await resend(chat, second, 'better');
  await idle();
  expect(lines().slice(3)).toEqual(['user: better', 'reply: C']);
  expect(told()).not.toContain('Message 2');
  expect(names()).toEqual(['a.txt', 'b.txt']);
});

test('a rewind of files and conversation can be undone, even after a reload', async () => {
  const { chat, close, world, second, lines, names } = await twoTurns();
  const whole = lines();
  await rewind(chat, second, 'both');
  expect([lines(), chat.outbox.draft.text, names()]).toEqual([whole.slice(0, 3), 'Message 2', ['a.txt']]);
  await close();

  const reloaded = await startUndo({ world });
  expect(reloaded.chats.active.state.undoable).toBe('both');
  await undoRewind(reloaded.chats.active);
  expect([reloaded.lines(), reloaded.chats.active.outbox.draft.text, names()]).toEqual([whole, '', ['a.txt', 'b.txt']]);
  expect(reloaded.chats.active.state.undoable).toBeNull();
  const [card, , receipt] = reloaded.chats.active.view.transcript.items.slice(-3);
  expect([card.observed, receipt].map(({ changes }) => changes.map(reloaded.describe))).toEqual([
    ['created b.txt'],
    ['created b.txt'],
  ]);
});

test('Undo takes back the rewind of the conversation alone, and not an earlier revert', async () => {
  const { chat, second, lines, names, revertAll } = await twoTurns();
  await revertAll();
  await rewind(chat, second, 'conversation');
  expect(chat.state.undoable).toBe('conversation');
  await undoRewind(chat);
  expect([lines().length, names()]).toEqual([6, []]);
});

test('backing out of the restore leaves the conversation too', async () => {
  const { chat, second, user, lines, names } = await twoTurns();
  user.answer = undefined;
  await rewind(chat, second, 'both');
  expect([lines().length, chat.state.undoable, names()]).toEqual([6, null, ['a.txt', 'b.txt']]);
});

test('what happens while the preview is open is not restored over', async () => {
  const { user, turn, sh, read, revertAll, names, notices } = await twoTurns();
  user.answer = () => turn(edit('a.txt', 'a', 'A')).then(() => 'keep');
  await expect(revertAll()).rejects.toThrow('changed files after the preview');
  user.answer = async () => (sh('echo mine > a.txt'), 'keep');
  await revertAll();
  expect([names(), read('a.txt'), notices()]).toEqual([
    ['a.txt'],
    'mine\n',
    [expect.stringContaining('a.txt changed after the preview')],
  ]);
});

test('a message that is sent during a restore waits for it', async () => {
  const { chat, zai, told, lines, revertAll } = await twoTurns();
  const stop = chat.changed.on(() => {
    if (chat.turns.isStill) return;
    stop();
    chat.submit('Meanwhile', false);
  });
  zai.script({ text: 'After' });
  await revertAll();
  await vi.waitUntil(() => lines().includes('reply: After'));
  expect(told()).toMatch(/The user reverted.*Meanwhile/);
});

test.each(['a look at another chat', 'a reload'])('an error and its Retry outlast %s', async (away) => {
  let client = await startUndo();
  client.zai.script(QUOTA, { text: 'Now it works.' });
  await client.say('Go');
  const [before, { sessionId }] = [client.lines(), client.chats.active];
  if (away === 'a reload') client = await client.close().then(() => startUndo({ world: client.world }));
  else await client.chats.show(NEW).then(() => client.history.open(sessionId));
  expect(client.lines()).toEqual(before);
  expect(client.chats.active.view.transcript.last).toMatchObject({ severity: 'error', action: 'retry' });
  client.chats.active.turns.resume();
  await client.idle();
  expect(client.lines()).toEqual(['user: Go', 'reply: Now it works.']);
});

test.each([0, 1])('a fork at the first message keeps its draft and mode, with %i more folders', async (count) => {
  const world = await createWorld();
  const { chats, history, turn } = await startUndo({ world, moreFolders: [world.home].slice(0, count) });
  const first = await turn();
  await chats.active.pick('mode', 'plan');
  await history.fork(chats.active.sessionId, first);
  const { sessionId, outbox } = chats.active;
  outbox.type('Message 1, but better');
  await chats.show(NEW);
  expect((await history.list('')).entries.map((entry) => entry.sessionId)).toContain(sessionId);
  const fork = await history.open(sessionId);
  expect([fork.state.phase, fork.view.transcript.items, fork.outbox.draft.text]).toEqual([
    'ready',
    [],
    'Message 1, but better',
  ]);
  expect(fork.view.controls.find('mode').value).toBe('plan');
});

test('a folder that is removed in mid-turn is outside from the next call on', async () => {
  const world = await createWorld();
  const second = join(world.scratch, 'second');
  mkdirSync(second);
  const settings = { defaultMode: 'accept_edits' };
  const { chats, zai, moreFolders, approval } = await startUndo({ world, settings, moreFolders: [second] });
  zai.script(write(join(second, 'before.txt'), ''), () => {
    moreFolders.pop();
    chats.updateFolders();
    return { ...write(join(second, 'after.txt'), ''), delayMs: 20 };
  });
  chats.active.submit('Go', false);
  expect((await approval()).warning).toContain('outside the workspace');
  expect(['before.txt', 'after.txt'].map((name) => existsSync(join(second, name)))).toEqual([true, false]);
});

test('only the chat on show has its proposal open', async () => {
  const { chats, zai, user, approval } = await startUndo({ settings: { defaultMode: 'default' } });
  const hidden = chats.active;
  const hold = Promise.withResolvers();
  zai.script({ ...write('hidden.txt', 'x'), hold: hold.promise }, write('shown.txt', 'x'));
  hidden.submit('One', false);
  await vi.waitUntil(() => zai.requests.length === 1);
  (await chats.show(NEW)).submit('Two', false);
  await approval();
  hold.resolve();
  await approval(hidden);
  expect(user.reviews.map(({ shown }) => shown)).toEqual([true, false]);
  chats.activate(hidden);
  expect(user.reviews.map(({ shown }) => shown)).toEqual([false, true]);
});

test.each(['panel', 'diff editor'])('feedback reaches the model with an Accept in the %s', async (place) => {
  const { chats, zai, user, approval, idle, read, toolResults } = await startUndo({
    settings: { defaultMode: 'default' },
  });
  const { approvals } = chats.active;
  zai.script(write('a.txt', 'a'));
  chats.active.submit('Go', false);
  const { id } = await approval();
  if (place === 'panel') approvals.decide(id, 'allow', 'Add a test too');
  else {
    approvals.typeFeedback(id, 'Add a test too');
    user.reviews[0].decide({ accepted: true, edited: {} });
  }
  await idle();
  expect([read('a.txt'), toolResults()]).toEqual(['a', [expect.stringContaining('Add a test too')]]);
});

test('steering with /compact compacts, and the model never reads the word', async () => {
  const { chats, zai, gate, idle, lines, told, turn } = await startUndo();
  await turn();
  const slow = gate('true');
  zai.script(slow.step, { text: 'Went on.' });
  chats.active.submit('Go', false);
  await slow.reached();
  chats.active.submit('/compact', true);
  await vi.waitUntil(() => chats.options.traffic.lines.some((line) => line.includes('_glm/steer {')));
  slow.open();
  await vi.waitUntil(() => lines().includes('reply: Went on.'));
  await idle();
  expect(lines()).toContainEqual(expect.stringContaining('summarized'));
  expect(told()).not.toContain('/compact');
});
