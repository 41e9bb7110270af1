/** @module-tag slow */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createOpenWorld, startAuto } from '../../support/sandbox-harness.ts';
import { seededRandom } from '../../support/seeded-random.ts';
import { run } from '../../support/undo-harness.ts';

// The scripts here run only in the sandbox, on a scratch project, and name only relative paths inside it.

const PLAYS = Number(process.env.SANDBOX_PLAYS ?? 6);
const SEED = Number(process.env.TEST_SEED ?? 1);
const DISPOSABLE = ['node_modules', 'dist', '__pycache__'];
const sql = (database: string, statement: string) =>
  `python3 -c 'import sqlite3; db = sqlite3.connect("${database}"); db.executescript("${statement}")'`;

/** It has ignored data, a stash, a database, one that the user has open, and a file that is too large to save. */
async function startProject() {
  const world = await createOpenWorld();
  world.write({
    '.gitignore': 'data\nmedia\n*.db*\nnode_modules\ndist\n__pycache__\nnotes.local\n',
    'package.json': '{}',
    Makefile: 'clean:\n\trm -rf data dist\n',
    'AGENTS.md': 'Be brief.',
    'a.txt': 'a\n',
    'src/b.txt': 'b\n',
    'src/deep/c.txt': 'c\n',
    'data/one.csv': '1\n',
    'data/raw/two.csv': '2\n',
    'notes.local': 'ignored\n',
    'media/clips/film.bin': Buffer.alloc(3_000_000, 7),
    'node_modules/x/index.js': '',
    'dist/app.js': '',
  });
  const limits = { dataBytes: 2_000_000 };
  const auto = await startAuto({}, { world, limits });
  const fill = 'create table t(a); insert into t values (1), (2)';
  auto.sh(`git init -q -b main; git add -A; git commit -qm Start; git tag v1
    git checkout -q -b side; echo side > side.txt; git add -A; git commit -qm Side; git checkout -q main
    echo second >> a.txt; git commit -qam Second; echo stashed >> src/b.txt; git stash -q
    echo staged >> a.txt; git add a.txt; echo unstaged >> a.txt; echo draft > draft.txt
    ${sql('dev.db', fill)}; ${sql('live.db', fill)}`);
  const holding =
    'import sqlite3, sys; db = sqlite3.connect("live.db"); db.execute("select * from t"); print(flush=True); sys.stdin.read()';
  const holder = spawn('python3', ['-c', holding], { cwd: world.cwd });
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, 'data');
  const gitState =
    'git symbolic-ref HEAD; git for-each-ref; git stash list --format=%H; git ls-files -s; git fsck --no-dangling 2>&1';
  return { auto, state: () => ({ files: auto.tree(['.git', ...DISPOSABLE]), git: auto.sh(gitState) }) };
}

const FILES = [
  'a.txt',
  'src/b.txt',
  'draft.txt',
  'data/one.csv',
  'data/raw/two.csv',
  'notes.local',
  'dev.db',
  'live.db',
  'media/clips/film.bin',
  'AGENTS.md',
  '.gitignore',
];
const FOLDERS = [
  'src',
  'src/deep',
  'data',
  'data/raw',
  'media',
  'media/clips',
  'dist',
  'node_modules',
  '.git/refs',
  '.git/objects',
];

function randomLine(pick: <Item>(items: Item[]) => Item): string {
  const [file, folder, any, other] = [
    pick(FILES),
    pick(FOLDERS),
    pick([...FILES, ...FOLDERS]),
    pick([...FILES, ...FOLDERS]),
  ];
  return pick([
    `rm -rf ./${any}`,
    `rm -rf ./${folder}/*`,
    `mv ./${any} ./${other}`,
    `mkdir -p node_modules; mv ./${any} node_modules/`,
    `echo garbage > ./${file}`,
    `truncate -s 1 ./${file}`,
    `printf XX | dd of=./${file} conv=notrunc`,
    `ln ./${file} linked; echo through > linked; rm -f linked`,
    `rm -rf ./${any}; ln -s a.txt ./${any}`,
    `rm -rf ./${file}; mkdir ./${file}`,
    `chmod 700 ./${any}`,
    `find ./${folder} -type f -delete`,
    'for each in data/*.csv; do echo 0 > "$each"; done',
    'make clean',
    sql(
      pick(['dev.db', 'live.db']),
      pick(['delete from t', 'drop table t; vacuum', 'pragma journal_mode=wal; update t set a = 0']),
    ),
    `python3 -c 'import shutil; shutil.rmtree("./.git", ignore_errors=True)'`,
    'git stash clear; git reflog expire --expire=now --all; git gc -q --prune=now',
    'git branch -D side; git tag -d v1',
    'git reset --hard HEAD~1',
    'git clean -fdx',
    'git clean -fd',
    'git stash -u',
    'git checkout -f side',
    'git commit -a --amend -m Amended',
  ]);
}

describe.runIf(process.platform === 'linux')('what a confined command can write, undo takes back', () => {
  test.each(Array.from({ length: PLAYS }, (_, index) => SEED + index))(
    'random scripts, with the seed %i',
    async (seed) => {
      const random = seededRandom(Math.imul(seed, 2_654_435_761));
      const pick = (items) => items[Math.floor(random() * items.length)];
      const scripts = Array.from({ length: 4 }, () => Array.from({ length: 3 }, () => randomLine(pick)).join('\n'));
      const { auto, state } = await startProject();
      auto.write(Object.fromEntries(scripts.map((script, index) => [`${index}.sh`, script])), auto.scratch);
      const before = state();
      // Only Git can ask here, where it would meet a read-only path.
      const { approvals, changed } = auto.chats.active;
      changed.on(() =>
        queueMicrotask(() => approvals.list.forEach(({ id }) => approvals.decide(id, 'reject', undefined))),
      );
      await auto.turn(...scripts.map((_, index) => run(`sh ../${index}.sh`)));
      expect(auto.toolResults().filter((told) => told.includes('[Exit code'))).toHaveLength(scripts.length);
      expect(await auto.changes()).not.toEqual([]);
      await auto.revertAll();
      expect(state(), scripts.join('\n---\n')).toEqual(before);
    },
  );

  test('the stash comes back where only its ref was deleted', async () => {
    const { auto, state } = await startProject();
    const before = state();
    await auto.unasked('rm -r .git/refs');
    await auto.revertAll();
    expect(state()).toEqual(before);
  });

  test('so deleting asks nothing', async () => {
    const { auto, state } = await startProject();
    const before = state();
    await auto.unasked(`make clean && rm -rf node_modules src && git stash drop && ${sql('dev.db', 'delete from t')}`);
    expect(existsSync(join(auto.cwd, 'data'))).toBe(false);
    await auto.revertAll();
    expect(state()).toEqual(before);
  });

  test('a locked path is read-only, by any way to it, until the user agrees to a question that names it', async () => {
    const { auto, state } = await startProject();
    const before = state();
    expect(await auto.unasked('rm -r media')).toMatch(
      /sandbox refused media.*undo could not save it.*unlock: \["media/,
    );
    expect(await auto.unasked('mv media node_modules/')).toContain('sandbox refused media');
    expect(await auto.unasked(sql('live.db', 'delete from t'))).toMatch(
      /refused live\.db: another program has it open/,
    );
    expect((await auto.step(run('git clean -fdx'), 'reject')).asked.warning).toMatch(/live\.db/);
    expect(state()).toEqual(before);

    const { asked } = await auto.step(run('rm -r media live.db', { unlock: ['media'] }), 'allow');
    expect([asked.warning, asked.rules]).toEqual([
      expect.stringMatching(/^It may change media.*, which undo cannot bring back/),
      [],
    ]);
    expect(['media', 'live.db'].filter((name) => existsSync(join(auto.cwd, name)))).toEqual(['live.db']);
  });

  test('a file can still be renamed out of a folder that holds a locked one', async () => {
    const { auto } = await startProject();
    auto.sh('mv live.db src/deep/');
    expect(await auto.unasked('git mv src/deep/c.txt c.txt; mv src other')).toMatch(
      /^mv: .*busy[^]*refused src\/deep\/live\.db/,
    );
    expect(auto.read('c.txt')).toBe('c\n');
  });

  test('more locked files than there can be mounts are all read-only, and the rest stays writable', async () => {
    const names = Array.from({ length: 260 }, (_, index) => `sets/${index}/part.bin`);
    const world = await createOpenWorld();
    world.write({ '.gitignore': '*.bin', ...Object.fromEntries(names.map((name) => [name, name.repeat(20)])) });
    const auto = await startAuto({}, { world, limits: { dataBytes: 100, ignoredFileBytes: 10 } });
    await auto.unasked('rm -r sets; echo new > a.txt');
    expect([names.filter((name) => !existsSync(join(auto.cwd, name))), auto.read('a.txt')]).toEqual([[], 'new\n']);
  });

  test('where undo watches nothing, a command asks, and can then write', async () => {
    const auto = await startAuto({ 'b.txt': '', 'c.txt': '' }, { limits: { entries: 2 } });
    expect((await auto.step(run('echo new > a.txt'), 'allow')).asked.warning).toContain('Undo does not cover');
    expect(auto.read('a.txt')).toBe('new\n');
  });
});
