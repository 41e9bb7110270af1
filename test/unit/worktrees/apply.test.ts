import { lstatSync, readlinkSync, truncateSync } from 'node:fs';
import { join, relative } from 'node:path';
import iconv from 'iconv-lite';
import { expect, onTestFinished, test, vi } from 'vitest';
import { applyWorktree, showWorktreeChanges, undoApply } from '../../../src/client/chat/worktree-actions.ts';
import { NO_BUFFERS } from '../../../src/workspace/ports.ts';
import { git } from '../../support/git.ts';
import { readTree } from '../../support/tree.ts';
import { run } from '../../support/undo-harness.ts';
import { LINES, startRepository } from '../../support/worktree-harness.ts';

const binary = (last: number) => Buffer.from([0, 1, 0, 0, 255, last]);

test('every kind of change is one diff, goes in unasked, and comes out again byte for byte', async () => {
  const files = {
    'a.txt': LINES,
    'gone/deep/b.txt': 'b',
    'old.txt': 'moved\n',
    'x.bin': binary(1),
    'tool.sh': 'true',
    flat: 'f',
    'tall/x/y': 'y',
  };
  const { newChat, turn, apply, tree, unapplied, user, cwd } = await startRepository(files);
  const before = tree(['.git']);
  const chat = await newChat();
  await turn(
    run(`echo eight >> a.txt; rm -r gone tall flat; mv old.txt '新 name.txt'; printf '\\0\\2' >> x.bin; chmod +x tool.sh
      mkdir -p flat new/deep; echo in > flat/in; echo now a file > tall; echo n > new/deep/n; ln -s a.txt link
      git add -A; git -c user.name=T -c user.email=t@example.invalid commit -qm Work; echo late > late.txt`),
  );
  expect(tree(['.git'])).toEqual(before);
  await showWorktreeChanges(chat);
  expect(user.comparisons.map(({ path }) => relative(chat.cwd, path))).toEqual(
    'a.txt,flat,flat/in,gone/deep/b.txt,late.txt,link,new/deep/n,tall,tall/x/y,tool.sh,x.bin,新 name.txt'.split(','),
  );
  expect(await user.comparisons[0].before.text()).toBe(LINES);

  expect(await apply()).toEqual([]);
  expect(tree(['.git'])).toEqual(readTree(chat.cwd, ['.git']));
  expect([await unapplied(), git(cwd, 'diff', '--cached'), git(cwd, 'rev-list', '--count', 'HEAD')]).toEqual([
    0,
    '',
    '1\n',
  ]);

  await undoApply(chat);
  expect(tree(['.git'])).toEqual(before);
  expect([await unapplied(), user.previews, chat.state.worktree.canUndoApply]).toEqual([12, [], false]);
});

test('a worktree begins with the uncommitted work, which Apply neither repeats nor brings back', async () => {
  const { newChat, sh, there, apply, read, has, unapplied, cwd } = await startRepository({
    'a.txt': LINES,
    b: 'b',
    'd/x': 'x',
  });
  sh(
    'sed -i s/one/ONE/ a.txt; git add a.txt; rm -r b d; ln -s a.txt d; echo draft > notes.txt; mkdir node_modules; touch node_modules/x',
  );
  const status = git(cwd, 'status', '--short');
  const chat = await newChat();
  expect(git(cwd, 'status', '--short')).toBe(status);
  expect([there('ls; head -1 a.txt'), readlinkSync(join(chat.cwd, 'd')), await unapplied()]).toEqual([
    'a.txt\nd\nnotes.txt\nONE\n',
    'a.txt',
    0,
  ]);
  there('sed -i s/seven/SEVEN/ a.txt');
  sh('sed -i s/four/FOUR/ a.txt; rm notes.txt');
  expect(await apply()).toEqual([]);
  expect([read('a.txt'), has('notes.txt')]).toEqual([
    LINES.replace(/one|four|seven/g, (word) => word.toUpperCase()),
    false,
  ]);
});

test('two chats change one line: the second asks, and marking keeps both sides', async () => {
  const { newChat, turn, apply, read, unapplied, notices, has, history } = await startRepository();
  const first = await newChat();
  await turn(run('sed -i s/two/first/ a.txt'));
  const second = await newChat();
  await turn(run('sed -i s/two/second/ a.txt; touch other'));
  expect(await apply()).toEqual([]);
  await history.open(first.sessionId);
  const applied = read('a.txt');
  expect([await apply(undefined), await apply('skip')]).toEqual([['lines a.txt'], ['lines a.txt']]);
  expect([read('a.txt'), has('other'), await unapplied()]).toEqual([applied, true, 1]);
  await apply('mark');
  expect(read('a.txt')).toBe(LINES.replace('two', '<<<<<<< checkout\nsecond\n=======\nfirst\n>>>>>>> worktree'));
  expect([notices().at(-1), await unapplied()]).toEqual([expect.stringContaining('Choose a side in:\na.txt'), 0]);
  expect(second.cwd).not.toBe(first.cwd);
});

test('what cannot be merged stays as the user has it, until they choose otherwise', async () => {
  const notebook = (source: string) => `{\n"cells": [],\n"x": "${source}"\n}\n`;
  const files = { 'x.bin': binary(1), edited: 'e\n', deleted: 'd\n', 'n.ipynb': notebook('a'), clean: 'c\n' };
  const { newChat, world, sh, there, apply, bytes, read, has, unapplied, notices } = await startRepository(files);
  const chat = await newChat();
  world.write({ 'x.bin': binary(2), edited: 'mine\n', 'n.ipynb': notebook('mine') });
  world.write({ 'x.bin': binary(3), deleted: 'theirs\n', 'n.ipynb': notebook('theirs'), clean: 'C\n' }, chat.cwd);
  sh('rm deleted');
  there('rm edited');
  expect(await apply('mark')).toEqual(['deleted_here deleted', 'deleted_there edited', 'whole n.ipynb', 'whole x.bin']);
  expect([bytes('x.bin'), read('edited'), has('deleted'), read('clean'), await unapplied()]).toEqual([
    binary(2),
    'mine\n',
    false,
    'C\n',
    4,
  ]);
  expect(notices().at(-1)).toContain('still in the worktree:\ndeleted\nedited\nn.ipynb\nx.bin');
  await apply('overwrite');
  expect([bytes('x.bin'), has('edited'), read('deleted'), await unapplied()]).toEqual([
    binary(3),
    false,
    'theirs\n',
    0,
  ]);
  await undoApply(chat);
  expect([bytes('x.bin'), read('edited'), read('clean'), await unapplied()]).toEqual([binary(2), 'mine\n', 'C\n', 4]);
});

test("a merge keeps the user's encoding, line endings and mode", async () => {
  const text = (first: string, last: string, ending = '\n') =>
    [`${first}这是第一行的内容`, '二', '三', '四', `${last}这是最后一行的内容`, ''].join(ending);
  const gbk = (...parts: Parameters<typeof text>) => iconv.encode(text(...parts), 'gbk');
  const utf16 = (...parts: Parameters<typeof text>) => iconv.encode(text(...parts), 'utf16le', { addBOM: true });
  const { newChat, world, sh, apply, bytes, cwd } = await startRepository({
    gbk: gbk('', ''),
    utf16: utf16('', ''),
    crlf: text('', ''),
    recoded: gbk('', ''),
  });
  const chat = await newChat();
  world.write({ gbk: gbk('我', ''), utf16: utf16('我', ''), crlf: text('我', '', '\r\n'), recoded: text('我', '') });
  world.write({ gbk: gbk('', '它'), utf16: utf16('', '它'), crlf: text('', '它'), recoded: gbk('', '它') }, chat.cwd);
  sh('chmod 600 gbk');
  expect(await apply()).toEqual([]);
  expect(['gbk', 'utf16', 'crlf', 'recoded'].map((name) => bytes(name))).toEqual([
    gbk('我', '它'),
    utf16('我', '它'),
    Buffer.from(text('我', '它', '\r\n')),
    Buffer.from(text('我', '它')),
  ]);
  expect(lstatSync(join(cwd, 'gbk')).mode & 0o777).toBe(0o600);
});

test('line endings that Git converts are no change', async () => {
  const { newChat, there, apply, read, unapplied } = await startRepository({
    'a.txt': LINES,
    'b.txt': 'b\n',
    '.gitattributes': '*.txt text eol=crlf\n',
  });
  await newChat();
  there('sed -i s/two/2/ a.txt; touch b.txt');
  expect([await unapplied(), await apply(), read('a.txt')]).toEqual([1, [], LINES.replace('two', '2')]);
});

test('an edit counts where the repository tells Git to assume that files are unchanged', async () => {
  const { newChat, there, apply, read, cwd } = await startRepository();
  git(cwd, 'config', 'core.ignoreStat', 'true');
  await newChat();
  there('echo eight >> a.txt');
  expect([await apply(), read('a.txt')]).toEqual([[], `${LINES}eight\n`]);
});

test('in a sparse checkout, a file that is left out is no deletion, and one that the chat fetches and edits counts', async () => {
  const { newChat, there, unapplied, cwd } = await startRepository({ 'in/a': 'a', 'out/b': 'b', 'out/c': 'c' });
  git(cwd, 'sparse-checkout', 'set', 'in');
  await newChat();
  expect(await unapplied()).toBe(0);
  there('git sparse-checkout add out; echo more >> out/b');
  expect(await unapplied()).toBe(1);
  there('git sparse-checkout disable');
  expect(await unapplied()).toBe(1);
});

test("the user's edits follow a file that the chat moved, and unsaved ones are merged", async () => {
  const { newChat, sh, there, apply, read, has, cwd } = await startRepository({ 'a.txt': LINES, 'old.txt': 'old\n' });
  await newChat();
  there('mv old.txt new.txt; sed -i s/seven/7/ a.txt');
  sh('echo mine >> old.txt');
  const unsaved = new Map([[join(cwd, 'a.txt'), LINES.replace('one', '1')]]);
  vi.spyOn(NO_BUFFERS, 'unsaved').mockImplementation((path) => unsaved.get(path));
  vi.spyOn(NO_BUFFERS, 'discard').mockImplementation(async (path) => void unsaved.delete(path));
  onTestFinished(() => void vi.restoreAllMocks());
  expect(await apply()).toEqual([]);
  expect([has('old.txt'), read('new.txt'), read('a.txt')]).toEqual([
    false,
    'old\nmine\n',
    LINES.replace('one', '1').replace('seven', '7'),
  ]);
});

test('a file that changes while the dialog is open is left alone, and stays unapplied', async () => {
  const { newChat, sh, there, read, unapplied, notices } = await startRepository();
  const chat = await newChat();
  there('sed -i s/two/theirs/ a.txt');
  sh('sed -i s/two/mine/ a.txt');
  await applyWorktree(chat, async () => {
    sh('echo newer > a.txt');
    return 'mark';
  });
  expect([read('a.txt'), await unapplied(), chat.state.worktree.canUndoApply]).toEqual(['newer\n', 1, false]);
  expect(notices().at(-1)).toContain('changed after the preview');
});

test('a second Apply brings only what is new, and undoing one asks before it loses later edits', async () => {
  const { newChat, sh, there, apply, read, user, unapplied } = await startRepository();
  const chat = await newChat();
  there('sed -i s/one/1/ a.txt');
  await apply();
  sh('sed -i s/1/uno/ a.txt');
  there('sed -i s/seven/7/ a.txt');
  expect([await apply(), read('a.txt')]).toEqual([[], LINES.replace('one', 'uno').replace('seven', '7')]);
  await undoApply(chat);
  user.answer = undefined;
  await undoApply(chat);
  expect(user.previews).toMatchObject([{ changes: [{ conflict: true }] }]);
  expect([read('a.txt'), await unapplied(), chat.state.worktree.canUndoApply]).toEqual([
    LINES.replace('one', 'uno'),
    1,
    true,
  ]);
});

test('what cannot be applied is named, and nothing is written through a link in the checkout', async () => {
  const { newChat, sh, there, apply, has, notices, scratch, discard } = await startRepository({ 'd/x': 'x' });
  const chat = await newChat();
  there('touch huge d/new; git init -q inner; touch inner/x');
  truncateSync(join(chat.cwd, 'huge'), 51 * 2 ** 20);
  sh('mv d ../elsewhere; ln -s ../elsewhere d');
  await apply();
  expect([has('elsewhere/new', scratch), has('huge')]).toEqual([false, false]);
  expect(notices().at(-1)).toMatch(/worktree:\nd\/new\nhuge\ninner\/\n\n.*is not a folder/);
  expect((await discard(false)).uncovered).toEqual(['huge', 'inner/']);
});
