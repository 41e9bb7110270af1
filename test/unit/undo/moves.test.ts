import { describe, expect, test } from 'vitest';
import { revert, rewind, undoRewind } from '../../../src/client/chat/rewind.ts';
import { edit, run, startUndo } from '../../support/undo-harness.ts';

test.each(['true', 'echo chat >> c'])(
  "the user's edits go back with a file that the chat moved, after %j too",
  async (line) => {
    const { sh, write, tree, turn, revertAll, conflicts, changes } = await startUndo();
    write({ a: 'one\ntwo\n' });
    await turn(run('mv a b'), run('mv b c'), run(line));
    sh('sed -i s/one/mine/ c');
    expect(await changes()).toEqual(['moved a > c']);
    await revertAll();
    expect([tree(), conflicts()]).toEqual([{ a: 'file 644 mine\ntwo\n' }, []]);
  },
);

describe('a moved file stays where it is', () => {
  test.each(['true', 'echo more >> b'])('where its old place cannot be written, after %j too', async (line) => {
    const { sh, write, read, tree, turn, revertAll, notices } = await startUndo();
    write({ 'd/a': 'text\n' });
    await turn(run('mv d/a b'), run(line), run('touch unrelated'));
    sh('rmdir d && ln -s nowhere d');
    const moved = read('b');
    await revertAll();
    expect([Object.keys(tree()), read('b')]).toEqual([['b', 'd'], moved]);
    expect(notices().join()).toContain('a cannot be written');
  });

  test("through Undo, where its other place is now the user's", async () => {
    const { chats, write, read, turn, revertAll } = await startUndo();
    write({ a: 'text\n', c: 'old\n' });
    await turn(run('mv a b'), run('echo new > c'));
    await revertAll();
    write({ b: 'mine\n' });
    await undoRewind(chats.active);
    expect(['a', 'b', 'c'].map(read)).toEqual(['text\n', 'mine\n', 'new\n']);
  });
});

test.each([
  ['mv a b && echo more >> b', 'echo mine > a'],
  ['mv a b && echo more >> b', 'mkdir a && echo mine > a/c'],
  ['mv 3 4; mv 2 3; mv a 2', 'echo mine > a'],
  ['mv d/e 2', 'rmdir d && ln -s nowhere d'],
  ['rm -r d; mv a d', 'mkdir a && echo mine > a/c'],
])(
  "nothing is the only copy: after %j and the user's %j, Undo and a second revert reach both ends",
  async (line, users) => {
    const { chats, sh, write, tree, turn, revertAll, user } = await startUndo();
    write({ a: 'a\n', 2: 'two\n', 3: 'three\n', 'd/e': 'e\n' });
    const start = tree();
    await turn(run(line), run('touch unrelated'));
    sh(users);
    const mixed = tree();
    await revertAll();
    await undoRewind(chats.active);
    expect(tree()).toEqual(mixed);

    sh(users.includes('ln') ? 'rm d; mkdir d' : 'rm -r a');
    user.answer = 'overwrite';
    await revertAll();
    expect(tree()).toEqual(start);
  },
);

describe('one conflict holds back nothing else', () => {
  test('among 30 files that one command rewrote as it deleted another, which the user made anew', async () => {
    const { write, tree, turn, revertAll, conflicts } = await startUndo();
    write({
      'scratch.txt': 'old\n',
      ...Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`f${n}.js`, `var x${n};\n`])),
    });
    const before = tree();
    await turn(run('sed -i s/var/let/ *.js; rm scratch.txt'));
    write({ 'scratch.txt': 'mine\n' });
    await revertAll();
    expect([tree(), conflicts()]).toEqual([{ ...before, 'scratch.txt': 'file 644 mine\n' }, ['changed scratch.txt']]);
  });

  test('among files that an earlier command wrote as it deleted another', async () => {
    const { chats, write, read, turn, conflicts } = await startUndo();
    write({ a: 'a\n', b: 'b\n', old: 'old\n' });
    await turn(run('rm old; echo 1 >> a; echo 1 >> b'));
    const second = await turn(run('echo 2 >> a; echo 2 >> b'));
    write({ a: 'mine\n' });
    await rewind(chats.active, second, 'files');
    expect([read('b'), conflicts()]).toEqual(['b\n1\n', ['changed a']]);
  });

  test('among files that were edited to the same text', async () => {
    const { write, read, turn, revertAll, conflicts } = await startUndo();
    write({ a: 'one\n', b: 'two\n', c: 'three\n' });
    await turn(edit('a', 'one', 'same'), edit('b', 'two', 'same'), run('echo same > c'));
    write({ a: 'mine\n' });
    await revertAll();
    expect([read('b'), read('c'), conflicts()]).toEqual(['two\n', 'three\n', ['changed a']]);
  });

  test('among files that began with the same text', async () => {
    const { write, read, turn, revertAll, conflicts } = await startUndo();
    write({ a: 'stub\n', b: 'stub\n' });
    await turn(edit('a', 'stub', 'first'), edit('b', 'stub', 'second'));
    write({ a: 'mine\n' });
    await revertAll();
    expect([read('b'), conflicts()]).toEqual(['stub\n', ['changed a']]);
  });
});

test("a folder comes back, though a file of the user's has passed through its place", async () => {
  const { sh, write, read, turn, revertAll } = await startUndo();
  write({ 'f/a': 'text\n', b: 'old\n' });
  await turn(run('rm -r f; echo chat >> b'));
  sh('echo mine >> b');
  await turn(run('mv b f'), run('mv f c'));
  await revertAll();
  expect([read('f/a'), read('b')]).toEqual(['text\n', 'old\nmine\n']);
});

test('a file comes back into a folder that the chat had changed and the user removed', async () => {
  const { sh, write, read, turn, revertAll } = await startUndo();
  write({ 'f/a': 'text\n' });
  await turn(run('rm f/a; chmod 700 f'));
  sh('rmdir f');
  await revertAll();
  expect(read('f/a')).toBe('text\n');
});

test("the user's file comes back, where its folder and an older link want the same place", async () => {
  const { chats, sh, write, read, turn, notices } = await startUndo();
  write({ 'd/a': 'text\n' });
  const [first, second] = [await turn(run('rm -r d; ln -s nowhere d')), await turn(run('touch other'))];
  await rewind(chats.active, first, 'files');
  sh('echo mine > d/b');
  await turn(run('rm -r d'));
  await rewind(chats.active, second, 'files');
  expect(read('d/b')).toBe('mine\n');
  expect(notices().join()).toContain('d stays a folder');
});

test('the revert of a file that became a folder takes back the moves into that folder', async () => {
  const { chats, cwd, write, tree, turn } = await startUndo();
  write({ a: 'moved\n', f: 'a file\n' });
  const before = tree();
  await turn(run('rm f; mkdir f; mv a f/a'));
  await revert(chats.active, `${cwd}/f`);
  expect(tree()).toEqual(before);
});

describe('what a restore had to leave is still said, after the conversation', () => {
  test('is rewound with it', async () => {
    const { chats, sh, write, turn, notices } = await startUndo();
    write({ 'd/a': 'text\n' });
    const message = await turn(run('mv d/a b'), run('touch other'));
    sh('rmdir d && ln -s nowhere d');
    await rewind(chats.active, message, 'both');
    expect(notices().join()).toContain('a cannot be written');
  });

  test('is brought back with it', async () => {
    const { chats, sh, write, turn, notices } = await startUndo();
    write({ b: 'text\n', 'd/kept': '' });
    await rewind(chats.active, await turn(run('mv b d/a'), run('touch other')), 'both');
    sh('rm -r d && ln -s nowhere d');
    await undoRewind(chats.active);
    expect(notices().join()).toContain('a cannot be written');
  });
});
