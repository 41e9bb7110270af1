import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { rewind, undoRewind } from '../../../src/client/chat/rewind.ts';
import { chatIdOf, folderName } from '../../../src/workspace/checkpoints/layout.ts';
import { hashOf } from '../../../src/workspace/checkpoints/path-state.ts';
import { lockForWriting } from '../../../src/workspace/store/lock.ts';
import { sweepIfDue } from '../../../src/workspace/store/sweep.ts';
import { createWorld, type World } from '../../support/agent-harness.ts';
import { readTree } from '../../support/tree.ts';
import { edit, run, startUndo, write } from '../../support/undo-harness.ts';

const FIXTURES = join(import.meta.dirname, '../../fixtures');
const DAY_MS = 86_400_000;

const folderOf = ({ sessionDir }: World, sessionId: string) =>
  join(sessionDir, 'checkpoints/chats', folderName(chatIdOf('glm', sessionId)));

const blobOf = ({ sessionDir }: World, text: string) =>
  join(sessionDir, 'checkpoints/blobs', hashOf(text).slice(0, 2), hashOf(text));

function age(folder: string, days: number) {
  const then = new Date(Date.now() - days * DAY_MS);
  for (const name of readdirSync(folder, { recursive: true })) utimesSync(join(folder, name), then, then);
}

/** Lays out the chat `chat-1` with the checkpoints of a released version. */
function layOut(world: World, version: 'v1' | 'v2' | 'v2-forget-partial' | 'v2-moves') {
  const source = join(FIXTURES, 'checkpoints', version);
  const [name] = readdirSync(source);
  const folder = join(
    version === 'v1' ? join(world.home, 'checkpoints-v1') : join(world.sessionDir, 'checkpoints/chats'),
    name,
  );
  cpSync(join(source, name), folder, { recursive: true });
  const journal = join(folder, 'journal.jsonl');
  writeFileSync(journal, readFileSync(journal, 'utf8').replaceAll('/project', world.cwd));
  const user = (id) => ({ type: 'user', id, blocks: [{ type: 'text', text: id }] });
  const records = [{ type: 'chat', version: 1, cwd: world.cwd, createdAt: '' }, user('first'), user('second')];
  world.write({ 'chat-1.jsonl': records.map((record) => `${JSON.stringify(record)}\n`).join('') }, world.sessionDir);
  world.write({ 'a.txt': 'two\r\n', 'new/b.txt': 'b' });
  return { folder, journal };
}

async function open(world: World) {
  const client = await startUndo({ world });
  return { ...client, chat: await client.history.open('chat-1') };
}

test.each(['v1', 'v2'] as const)('checkpoints of %s open, restore and go on', async (version) => {
  const world = await createWorld();
  layOut(world, version);
  const { chat, changes, tree, turn, revertAll, conflicts, user } = await open(world);
  expect(await changes()).toEqual(['changed a.txt', 'created new/b.txt']);
  await rewind(chat, 'second', 'files');
  expect([Object.keys(tree()), user.previews[0].caveats]).toEqual([
    ['a.txt'],
    version === 'v1' ? ['unwatched'] : ['unwatched', 'git'],
  ]);
  await turn(run('echo more >> a.txt'));
  await revertAll();
  expect([tree(), conflicts()]).toEqual([{ 'a.txt': 'file 644 one\r\n' }, []]);
});

test('version 2 forgets a removed worktree, and knows that a partial revert left the work of the user in a file', async () => {
  const world = await createWorld();
  layOut(world, 'v2-forget-partial');
  const { changes, revertAll, conflicts } = await open(world);
  expect(await changes()).toEqual(['changed a.txt']);
  await revertAll();
  expect(conflicts()).toEqual(['changed a.txt']);
});

test('version 2 opens with the moves that some restores list, and Undo leaves an only copy', async () => {
  const world = await createWorld();
  layOut(world, 'v2-moves');
  const { chat, read, conflicts } = await open(world);
  await undoRewind(chat);
  expect([read('a.txt'), conflicts()]).toEqual(['two\r\n', ['created a.txt', 'changed new/b.txt']]);
});

test('version 1 is never changed or pruned, and goes with its chat', async () => {
  const world = await createWorld();
  const { folder, journal } = layOut(world, 'v1');
  utimesSync(journal, 0, 0);
  const before = readTree(folder);
  const { history, revertAll } = await open(world);
  await revertAll();
  await sweepIfDue(world.sessionDir);
  expect(readTree(folder)).toEqual(before);
  await history.delete('chat-1');
  expect([folder, folderOf(world, 'chat-1')].filter((each) => existsSync(each))).toEqual([]);
});

test.each([
  ['can be undone', [], 'both'],
  ['is over once the chat has written again', [{ type: 'before', path: 'later.txt', hash: null }], 'conversation'],
])('a rewind by release 0.1.0 %s', async (_, later, undoable) => {
  const world = await createWorld();
  const { folder, journal } = layOut(world, 'v1');
  const path = join(world.cwd, 'new/b.txt');
  const entries = [
    { type: 'restore' },
    { type: 'before', path, hash: hashOf('b') },
    { type: 'after', path, hash: null },
  ];
  for (const entry of [...entries, ...later.map((each) => ({ ...each, path: join(world.cwd, each.path) }))])
    appendFileSync(journal, `\n${JSON.stringify({ v: 1, ...entry })}`);
  writeFileSync(join(folder, hashOf('b')), 'b');
  rmSync(join(world.cwd, 'new'), { recursive: true });
  appendFileSync(join(world.sessionDir, 'chat-1.jsonl'), '{"type":"rewind","messageId":"second"}\n');
  const unsent = {
    draft: { text: 'second', attachments: [] },
    queue: [],
    notes: ['The user restored b.txt.'],
    undoable: 'both',
  };
  world.write(
    { 'panel.json': JSON.stringify({ version: 1, prompts: [], unsent: { 'glm/chat-1': unsent } }) },
    world.home,
  );

  const { chat, lines, turn, told } = await open(world);
  expect(chat.state.undoable).toBe(undoable);
  await undoRewind(chat);
  expect([lines(), existsSync(path)]).toEqual([['user: first', 'user: second'], undoable === 'both']);
  await turn();
  expect(told()).toContain('The user restored b.txt.');
});

async function changed() {
  const client = await startUndo();
  client.write({ 'a.txt': 'old a', 'b.txt': 'old b' });
  await client.turn(run('echo 1 > a.txt; mv b.txt c.txt'));
  const folder = folderOf(client.world, client.chats.active.sessionId);
  return { ...client, folder, journal: join(folder, 'journal.jsonl') };
}

test('a torn entry costs only itself, and the store is private', async () => {
  const { journal, folder, world, turn, changes } = await changed();
  appendFileSync(journal, '{"v":3,"type":"oper');
  await turn(write('d.txt', 'd'));
  expect(await changes()).toEqual(['changed a.txt', 'moved b.txt > c.txt', 'created d.txt']);
  expect([folder, journal, blobOf(world, 'old a')].map((path) => statSync(path).mode & 0o077)).toEqual([0, 0, 0]);
});

test('checkpoints of a newer version stop the chat with a reason, and are not added to', async () => {
  const { chats, journal, say, notices } = await changed();
  appendFileSync(journal, '\n{"v":4}\n');
  const before = readFileSync(journal, 'utf8');
  await say('More');
  expect(notices().at(-1)).toContain('newer GLM Agent');
  expect([readFileSync(journal, 'utf8'), chats.active.state.queue.length]).toEqual([before, 1]);
});

test('a damaged copy is never restored, unless the same bytes are still at the other end of a move', async () => {
  const { world, tree, revertAll, notices } = await changed();
  for (const text of ['old a', 'old b']) writeFileSync(blobOf(world, text), 'old');
  await revertAll();
  expect(tree()).toEqual({ 'a.txt': 'file 644 1\n', 'b.txt': 'file 644 old b' });
  expect(notices()).toEqual([expect.stringContaining('a.txt is missing or damaged')]);
});

test('a damaged or deleted index of the project costs nothing, in the next window', async () => {
  const { close, world, sessionDir } = await changed();
  await close();
  const [store] = readdirSync(join(sessionDir, 'checkpoints/trees')).map((name) =>
    join(sessionDir, 'checkpoints/trees', name),
  );
  for (const name of readdirSync(store)) writeFileSync(join(store, name), 'damaged');
  const { turn, tree, revertAll } = await startUndo({ world });
  await turn(run('rm a.txt c.txt'));
  await revertAll();
  expect(tree()).toEqual({ 'a.txt': 'file 644 old a', 'b.txt': 'file 644 old b' });
});

test('a chat that was left for over 30 days loses its checkpoints, and says so', async () => {
  const { close, chats, world, journal, sessionDir } = await changed();
  const [{ id }] = chats.active.view.transcript.items;
  await close();
  age(sessionDir, 31);
  await sweepIfDue(sessionDir);
  expect(readFileSync(journal, 'utf8')).toContain('pruned');

  const later = await startUndo({ world });
  await expect(rewind(later.chats.active, id, 'files')).rejects.toThrow('over 30 days');
  await later.turn(edit('c.txt', 'old', 'new'));
  await later.revertAll();
  expect([later.read('c.txt'), later.user.previews[0].caveats]).toEqual(['old b', ['pruned']]);
});

test('after a month away, what the first command deletes comes back, and so does the work of the chat on show', async () => {
  const first = await changed();
  first.write(Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`notes/${n}.txt`, `note ${n}`])));
  await first.turn(run('true'));
  await first.close();
  age(first.sessionDir, 31);

  const { turn, tree, revertAll, notices } = await startUndo({ world: first.world });
  await turn(run('rm -r notes'));
  await revertAll();
  expect([Object.keys(tree()).length, tree()['a.txt'], notices()]).toEqual([23, 'file 644 old a', []]);
});

test.each(['checkpoints', 'checkpoints/blobs', 'checkpoints/trees'])(
  'when %s is deleted in mid-turn, the project is saved again before the next command',
  async (folder) => {
    const { chats, write, sessionDir, turn, read } = await startUndo();
    write({ 'notes.txt': 'mine' });
    const wipe = () => (rmSync(join(sessionDir, folder), { recursive: true }), run('rm notes.txt'));
    await rewind(chats.active, await turn(run('true'), wipe), 'files');
    expect(read('notes.txt')).toBe('mine');
  },
);

test('a sweep does nothing while someone writes, and then takes only what nothing names', async () => {
  const { world, sessionDir, turn, sh, close } = await changed();
  sh('printf passing > a.txt');
  await turn(run('true'));
  sh('printf present > a.txt');
  await turn(run('true'));
  await close();
  age(sessionDir, 2);
  const kept = () => ['old a', 'passing', 'present'].filter((text) => existsSync(blobOf(world, text)));

  const unlock = await lockForWriting(sessionDir);
  await sweepIfDue(sessionDir);
  expect(kept()).toEqual(['old a', 'passing', 'present']);
  unlock();
  await sweepIfDue(sessionDir);
  expect(kept()).toEqual(['old a', 'present']);
});

test('deleting a chat deletes the bytes that only it had', async () => {
  const { world, chats, history, turn, sh } = await changed();
  sh('printf secret > gone.txt');
  await turn(run('rm gone.txt'));
  expect(existsSync(blobOf(world, 'secret'))).toBe(true);
  await history.delete(chats.active.sessionId);
  expect(existsSync(blobOf(world, 'secret'))).toBe(false);
});

test('past 4 GB the oldest go first, but nothing of the last day', async () => {
  const world = await createWorld();
  const { sessionDir } = world;
  const blobs = [0, 0.5, 2, 3, 4].map((days, index) => {
    const [folder, blob] = [join(sessionDir, 'checkpoints/chats', `chat-${index}`), blobOf(world, `${index}`)];
    world.write({ 'journal.jsonl': JSON.stringify({ hash: basename(blob) }) }, folder);
    world.write({ [basename(blob)]: '' }, dirname(blob));
    truncateSync(blob, (1.2 * 2 ** 30) | 0);
    age(folder, days);
    return blob;
  });
  const kept = () => blobs.map((blob) => existsSync(blob));
  await sweepIfDue(sessionDir);
  expect(kept()).toEqual([true, true, true, false, false]);
  truncateSync(blobs[0], 5 * 2 ** 30);
  rmSync(join(sessionDir, 'checkpoints/pruned'));
  await sweepIfDue(sessionDir);
  expect(kept()).toEqual([true, true, false, false, false]);
});
