import { describe, expect, test } from 'vitest';
import { revert, rewind, undoRewind } from '../../../src/client/chat/rewind.ts';
import { edit, run, startUndo } from '../../support/undo-harness.ts';

describe('a rewind that goes forward again, to a message after the move', () => {
  test.each([
    ['mv a b', 'true', 'mv b c'],
    ['mv a b', 'echo later >> b', 'mv b c && echo last >> c'],
    ['mv a c && echo more >> c', 'mv c b', 'echo last >> b'],
  ])("keeps the file after %j, %j and %j, where its new place is now the user's", async (move, next, last) => {
    const { chats, write, read, turn, conflicts } = await startUndo();
    write({ a: 'the only copy\n' });
    const first = await turn(run(move), run(next));
    const second = await turn(run(last));
    await rewind(chats.active, first, 'files');
    write({ b: 'mine\n' });
    await rewind(chats.active, second, 'files');
    expect([read('a'), read('b'), conflicts()]).toEqual(['the only copy\n', 'mine\n', ['created a', 'changed b']]);
  });

  test("keeps a folder's files, where a link of the user's has taken its new name", async () => {
    const { chats, sh, write, read, turn } = await startUndo();
    write({ 'd/a': 'the only copy\n' });
    const [first, second] = [await turn(run('mv d f')), await turn(run('chmod 600 f/a'))];
    await rewind(chats.active, first, 'files');
    sh('ln -s nowhere f');
    await rewind(chats.active, second, 'files');
    expect(read('d/a')).toBe('the only copy\n');
  });
});

test.each(['true', 'echo chat > a'])(
  'a file that the user moved back, and then again to where the chat had it, stays after %j',
  async (last) => {
    const { chats, sh, write, read, turn, revertAll, conflicts } = await startUndo();
    write({ a: 'the only copy\n' });
    await turn(run('mv a b'));
    sh('mv b a');
    await rewind(chats.active, await turn(run('echo more >> a')), 'files');
    sh('mv a b');
    await turn(run(last));
    await revertAll();
    expect([read('b'), conflicts()]).toEqual(['the only copy\n', ['created b']]);
  },
);

test('a chain of renames stays whole, where the user has taken the first name', async () => {
  const { write, read, turn, revertAll } = await startUndo();
  write({ 1: 'one\n', 2: 'two\n', 3: 'three\n', other: 'old\n' });
  await turn(run('mv 3 4; mv 2 3; mv 1 2; echo new > other'));
  write({ 1: 'mine\n' });
  await revertAll();
  expect(['1', '2', '3', '4', 'other'].map(read)).toEqual(['mine\n', 'one\n', 'two\n', 'three\n', 'old\n']);
});

describe('a moved file whose old place cannot be written', () => {
  test.each([
    ['is not overwritten by the file that it replaced', { b: 'replaced\n' }, 'mv d/a b'],
    ['is not overwritten after an edit either', { b: 'replaced\n' }, 'mv d/a b; printf "the only copy\\n\\n" > b'],
    ['does not give way to the folder that it replaced', { 'b/c': 'replaced\n' }, 'rm -r b; mv d/a b'],
  ])('%s', async (_, files, line) => {
    const { sh, write, read, turn, revertAll, notices } = await startUndo();
    write({ 'd/a': 'the only copy\n', ...files });
    await turn(run(line), run('touch unrelated'));
    sh('rmdir d && ln -s nowhere d');
    await revertAll();
    expect(read('b')).toContain('the only copy\n');
    expect(notices().join()).toContain('b was left, because it may be the only copy');
  });
});

describe('one conflict holds back nothing else', () => {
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
  expect([read('f/a'), read('c')]).toEqual(['text\n', 'old\nchat\nmine\n']);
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
    expect(notices().join()).toContain('b was left');
  });

  test('is brought back with it', async () => {
    const { chats, sh, write, turn, notices } = await startUndo();
    write({ b: 'text\n', 'd/kept': '' });
    await rewind(chats.active, await turn(run('mv b d/a'), run('touch other')), 'both');
    sh('rm -r d && ln -s nowhere d');
    await undoRewind(chats.active);
    expect(notices().join()).toContain('b was left');
  });
});
