import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { revert, undoRewind } from '../../../src/client/chat/rewind.ts';
import { checkDatabase, MAKE_DATABASE, sqlLine, startDatabaseServer } from '../../support/sqlite.ts';
import { run, startUndo } from '../../support/undo-harness.ts';

const INSERT = sqlLine(
  'insert into t values(zeroblob(90000)); pragma wal_checkpoint(truncate); insert into t values(3)',
);

async function withDatabase(options = {}) {
  const client = await startUndo(options);
  client.write({ '.gitignore': 'dev.db*\n', 'a.txt': 'a\n' });
  client.sh(MAKE_DATABASE);
  return client;
}

test('a database that is too large to save keeps its journals as they are', async () => {
  const { cwd, turn, tree, revertAll, gaps } = await withDatabase({ limits: { dataBytes: 2 ** 20 } });
  await turn(run(INSERT));
  const after = tree();
  await revertAll();
  expect([tree(), checkDatabase(cwd)]).toEqual([after, 'ok 4']);
  expect(gaps()).toContainEqual(expect.stringMatching(/ dev\.db$/));
});

test.each(['before the turn', 'during the command'])(
  "a database that the user's server opened %s is left alone",
  async (when) => {
    const { chats, cwd, zai, sh, gate, idle, read, revertAll } = await withDatabase();
    sh(`rm dev.db*; ${sqlLine('pragma journal_mode=wal; create table t(x)')}`);
    let server = when === 'before the turn' && (await startDatabaseServer(cwd));
    const slow = gate('echo b > a.txt');
    zai.script(slow.step);
    chats.active.submit('Go', false);
    await slow.reached();
    server ||= await startDatabaseServer(cwd);
    await server.insert();
    slow.open();
    await idle();
    await revertAll();
    await server.insert();
    await server.stop();
    expect([read('a.txt'), checkDatabase(cwd)]).toEqual(['a\n', 'ok 2']);
  },
);

test('a database goes back with its log, and comes again with it', async () => {
  const { chats, cwd, turn, tree, revertAll } = await withDatabase();
  const before = tree();
  await turn(run(INSERT));
  const after = tree();
  await revertAll();
  expect(tree()).toEqual(before);
  await undoRewind(chats.active);
  expect([tree(), checkDatabase(cwd)]).toEqual([after, 'ok 4']);
});

test('where only its log has changed since, all of it is the conflict, and Overwrite restores all of it', async () => {
  const { cwd, sh, turn, tree, read, revertAll, conflicts, user } = await withDatabase();
  checkDatabase(cwd);
  const before = tree();
  await turn(
    run(`echo b > a.txt; ${INSERT}`),
    run(`python3 -c "import sqlite3; sqlite3.connect('dev.db').execute('select 1 from t')"`),
  );
  sh(sqlLine('insert into t values(4)'));
  const mine = tree();
  await revertAll();
  expect([{ ...tree(), 'a.txt': mine['a.txt'] }, read('a.txt')]).toEqual([mine, 'a\n']);
  expect(conflicts()).toContain('changed dev.db');
  user.answer = 'overwrite';
  await revertAll();
  expect([tree(), checkDatabase(cwd)]).toEqual([before, 'ok 2']);
});

test('one file of it is never reverted alone, and none is if the copy of one is damaged', async () => {
  const { chats, cwd, sessionDir, sh, turn, tree, revertAll } = await withDatabase();
  const before = tree();
  const [hash] = sh('sha256sum dev.db').split(' ');
  await turn(run(INSERT));
  await revert(chats.active, join(cwd, 'dev.db-wal'));
  expect(tree()).toEqual(before);
  await undoRewind(chats.active);
  const after = tree();
  sh(`echo damaged > ${sessionDir}/checkpoints/blobs/${hash.slice(0, 2)}/${hash}`);
  await expect(revertAll()).rejects.toThrow('dev.db is missing or damaged');
  expect(tree()).toEqual(after);
});

test('it is left while a program has it open, even one that opens it during the preview, and goes back once it is closed', async () => {
  const { chats, cwd, turn, revertAll, gaps, user } = await withDatabase();
  await turn(run(INSERT));
  let server;
  user.answer = async () => ((server = await startDatabaseServer(cwd)), 'overwrite');
  await expect(revertAll()).rejects.toThrow('dev.db was left alone, because another program has it open');
  user.answer = 'overwrite';
  await revertAll();
  expect(gaps()).toEqual(['in_use dev.db']);
  expect((await chats.active.project.workspace.watcher.locked()).map(({ path }) => basename(path))).toEqual([
    'dev.db',
    'dev.db-wal',
    'dev.db-shm',
  ]);
  await server.stop();
  await revertAll();
  expect(checkDatabase(cwd)).toBe('ok 2');
});

test("a server of the chat's own does not keep its database from being saved", async () => {
  const { chats, cwd, turn, revertAll, gaps } = await withDatabase();
  const hold = `python3 -c "import sqlite3, time; db = sqlite3.connect('dev.db'); db.execute('select 1 from t'); time.sleep(600)"`;
  await turn(run(hold, { background: true }));
  expect(await chats.active.project.workspace.watcher.locked()).toEqual([]);
  await turn(run(sqlLine('delete from t')));
  await chats.active.project.stopCommands();
  await revertAll();
  expect([gaps(), checkDatabase(cwd)]).toEqual([[], 'ok 2']);
});
