import { randomBytes } from 'node:crypto';
import { statSync, truncateSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { describePreview } from '../../../src/client/chat/restore-words.ts';
import { undoRewind } from '../../../src/client/chat/rewind.ts';
import { commitAll } from '../../support/git.ts';
import { run, startUndo } from '../../support/undo-harness.ts';

const MB = 2 ** 20;
const PROJECT = {
  '.gitignore': '.env\n*.log\ndata/\ndist/\nbuild/\nenv/\nresults/\nnode_modules/\n',
  '.env': 'A=1\n',
  'package.json': '{ "scripts": { "build": "tsc" } }',
  'pnpm-lock.yaml': '',
  'data/a.csv': 'a\n',
  'data/build/b.csv': 'b\n',
  'results/dist/c.csv': 'c\n',
  'dist/x.js': 'x\n',
  'build/y.js': 'y\n',
  'env/pyvenv.cfg': '',
  'node_modules/m/lib/deep/i.js': 'm\n',
};

async function startProject(files = {}, limits = {}) {
  const client = await startUndo({ limits });
  client.write({ ...PROJECT, ...files });
  commitAll(client.cwd);
  // What is not saved is judged by its times, which are no finer than this.
  await sleep(30);
  const { watcher } = client.chats.active.project.workspace;
  return {
    ...client,
    locked: async () => (await watcher.locked()).map(({ path, why }) => `${why} ${relative(client.cwd, path)}`).sort(),
    covered: async (paths: string[]) => {
      const answers = await Promise.all(paths.map((path) => watcher.covers(join(client.cwd, path))));
      return paths.filter((_, index) => answers[index]);
    },
    said: () => describePreview(client.user.previews.at(-1), (path) => relative(client.cwd, path)),
  };
}

test('ignored data comes back, whatever its folders are called, and what a build makes is named with the way to make it', async () => {
  const { turn, tree, revertAll, gaps, said, toolResults } = await startProject({ 'big.log': randomBytes(2 * MB) });
  const saved = () => Object.entries(tree()).filter(([path]) => !/^(dist|build|env|node_modules)\b/.test(path));
  const before = saved();
  await turn(run('git clean -qfdx'));
  await revertAll();
  expect([saved(), gaps()]).toEqual([
    before,
    ['build', 'dist', 'env', 'node_modules'].map((name) => `disposable ${name}`),
  ]);
  expect(said()).toContain('not restored: node_modules. To make that again, run "pnpm install".');
  expect(said()).toContain('not restored: build, dist. To make that again, run "pnpm run build".');
  expect(toolResults()[0]).toContain('node_modules (made by pnpm install)');
});

test.each([
  ['echo 2 > node_modules/m/lib/deep/i.js', ['disposable node_modules']],
  ['rm node_modules/m/lib/deep/i.js', ['disposable node_modules']],
  ['mkdir node_modules/other', ['disposable node_modules']],
  ['cat node_modules/m/lib/deep/i.js dist/x.js', []],
  ['mkdir -p node_modules/.cache node_modules/m/__pycache__; echo 1 > node_modules/.cache/x', []],
  ['mkdir .pytest_cache; touch .pytest_cache/x; rm -r .pytest_cache', []],
])('after %j, the preview names only what changed', async (line, expected) => {
  const { turn, revertAll, gaps } = await startProject();
  await turn(run(`touch new.txt; ${line}`));
  await revertAll();
  expect(gaps()).toEqual(expected);
});

test("a change deep in a large folder of packages is found when the turn ends, and the user's own is not the chat's", async () => {
  const many = Object.fromEntries(Array.from({ length: 1600 }, (_, n) => [`node_modules/a/${n}`, '']));
  const { sh, turn, revertAll, gaps } = await startProject(many);
  const users = async () => (sh('echo 1 > node_modules/m/lib/deep/i.js'), await sleep(30), run('touch second'));
  await turn(run('touch first'), users);
  await revertAll();
  expect(gaps()).toEqual([]);
  await turn(run('echo 2 > node_modules/m/lib/deep/i.js'));
  await revertAll();
  expect(gaps()).toEqual(['disposable node_modules']);
});

test('the budget takes the smallest first; the rest is locked, and named to the user and the model only once it changes', async () => {
  const files = {
    'data/small': randomBytes(MB),
    'data/large': randomBytes(3 * MB),
    'data/larger': randomBytes(4 * MB),
  };
  const { turn, tree, revertAll, gaps, locked, covered, toolResults, said } = await startProject(files, {
    dataBytes: 2 * MB,
  });
  expect(await locked()).toEqual(['budget data/large', 'budget data/larger']);
  const paths = ['.env', 'new.txt', 'dist', 'dist/x.js', 'data/small', '.git', 'data/large', 'data', '.', '../out'];
  expect(await covered(paths)).toEqual(paths.slice(0, 6));
  const { 'data/large': _lost, ...rest } = tree();
  await turn(run('rm data/small data/large'));
  await revertAll();
  expect([tree(), gaps()]).toEqual([rest, ['budget data/large']]);
  expect(toolResults()[0]).toContain('undo cannot bring back: data/large');
  expect(said()).toContain('Changed, and cannot come back:\nPast the budget for ignored and large files: data/large');
});

test('an ignored folder with too many files is locked alone, and a change in it is named', async () => {
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`data/deep/${n}`, '']));
  const { turn, read, revertAll, gaps, locked } = await startProject(many, { dataEntries: 20 });
  expect(await locked()).toEqual(['large data']);
  await turn(run('rm data/deep/7 results/dist/c.csv'));
  await revertAll();
  expect([read('results/dist/c.csv'), gaps()]).toEqual(['c\n', ['large data']]);
});

test("a database server's folder is locked whole, so that no restore takes some of its files back", async () => {
  const { turn, read, revertAll, gaps, locked } = await startProject({
    'data/pg/PG_VERSION': '15',
    'data/pg/base/1': 'old',
  });
  expect(await locked()).toEqual(['server_data data/pg']);
  await turn(run('echo new | tee data/pg/base/1 data/a.csv'));
  await revertAll();
  expect([read('data/pg/base/1'), read('data/a.csv'), gaps()]).toEqual(['new\n', 'a\n', ['server_data data/pg']]);
});

test('a file of 60 MB that is cut in place comes back, and goes again', { tags: 'slow' }, async () => {
  const { chats, cwd, sh, turn, revertAll } = await startProject();
  sh('head -c 60000000 /dev/urandom > data/big');
  const sum = sh('cksum data/big');
  await turn(run('truncate -s 55000000 data/big'));
  await revertAll();
  expect(sh('cksum data/big')).toBe(sum);
  await undoRewind(chats.active);
  expect(statSync(join(cwd, 'data/big')).size).toBe(55_000_000);
});

test('a new file of which no copy is kept is deleted with a word, unless it may be what is left of a lost one', async () => {
  const { cwd, write, turn, tree, revertAll, said, conflicts } = await startProject({}, { dataBytes: MB });
  await turn(run('truncate -s 2M run.log'));
  await revertAll();
  expect(['run.log' in tree(), said()]).toEqual([false, 'Delete run.log (no copy of it could be kept)']);

  write({ 'data/only': '' });
  truncateSync(join(cwd, 'data/only'), 2 * MB);
  await turn(run('cp data/only data/copy; rm data/only'));
  await revertAll();
  expect(['data/copy' in tree(), conflicts()]).toEqual([true, ['created data/copy']]);
});
