import { expect, test } from 'vitest';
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
