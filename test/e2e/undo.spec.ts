import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { appendFile, readdir, readFile, stat, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import {
  answerDialog,
  bufferOf,
  edit,
  playTurn,
  read,
  rewind,
  run,
  startTurn,
  typeInto,
  useMode,
  write,
} from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { commitAll } from '../support/git.ts';

async function filesUnder(folder: string) {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true }).catch(() => []);
  return entries.flatMap((entry) => (entry.isFile() ? [join(entry.parentPath, entry.name)] : [])).sort();
}

async function checkpointBytes(editor: EditorWindow) {
  const files = await filesUnder(join(editor.profile, 'data/User/globalStorage/glm-agent.glm-agent/checkpoints'));
  const sizes = await Promise.all(files.map(async (file) => (await stat(file).catch(() => ({ size: 0 }))).size));
  return sizes.reduce((sum, size) => sum + size, 0);
}

const changedFiles = (editor: EditorWindow) => editor.panel.getByRole('region', { name: 'Changed files' });

test('changed files are listed with line counts, shown together and reverted one by one, after a reload too', async ({
  editor,
}) => {
  await editor.write({ 'a.txt': 'one\ntwo\n' });
  await useMode(editor, 'accept_edits');
  await playTurn(editor, read('a.txt'), edit('a.txt', ['one', 'ONE\nand a half']), write('new/deep/b.txt', 'b\n'));
  await editor.reload();
  await editor.openChat();

  await changedFiles(editor)
    .getByRole('button', { name: /2 files changed/ })
    .click();
  await expect(changedFiles(editor)).toContainText(/a\.txt.*\+2.*1/);
  await editor.button('Show all changes').click();
  await expect(editor.page.locator('.multiDiffEntry').filter({ hasText: 'a.txt' })).toContainText('and a half');
  await editor.screenshot('undo-all-changes');

  await changedFiles(editor)
    .getByRole('button', { name: /^Revert .*b\.txt/ })
    .click();
  await expect(editor.dialog).toContainText('Delete new/deep/b.txt');
  await answerDialog(editor, 'Restore');
  await expect.poll(() => readdir(editor.folder)).toEqual(['a.txt']);
  expect(await editor.read('a.txt')).toContain('ONE');

  await editor.button('Undo').click();
  await expect.poll(() => editor.read('new/deep/b.txt').catch(() => '')).toBe('b\n');
});

test("a restore spares the user's files, raises their edit as a conflict, and can be undone", async ({ editor }) => {
  await editor.write({ 'a.txt': 'a\n', 'c.txt': 'c\n', '.gitignore': 'logs/\n' });
  await useMode(editor, 'bypass_permissions');
  const turn = await startTurn(
    editor,
    edit('a.txt', ['a', 'agent']),
    edit('c.txt', ['c', 'agent']),
    edit('.gitignore', ['logs/', 'logs/\ndata/']),
    run('true'),
  );
  await turn.finished();
  await editor.write({ 'other/b.txt': 'b\n', 'data/x': 'x\n' });
  await appendFile(editor.path('a.txt'), 'mine\n');
  const state = () => Promise.all(['a.txt', 'c.txt', 'other/b.txt', 'data/x'].map((name) => editor.read(name)));

  await rewind(editor, turn.message, 'Files only');
  await expect(editor.dialog).toContainText(/Conflict.*Revert a\.txt.*ran commands/s);
  await editor.screenshot('undo-conflict');
  await answerDialog(editor, 'Show Diff');
  await expect(editor.page.locator('.multiDiffEntry').filter({ hasText: 'a.txt' })).toContainText('mine');
  await editor.screenshot('undo-preview');
  expect(await state()).toEqual(['agent\nmine\n', 'agent\n', 'b\n', 'x\n']);
  await editor.page.locator('.notifications-toasts').getByRole('button', { name: 'Keep My Changes' }).click();
  await expect.poll(state).toEqual(['agent\nmine\n', 'c\n', 'b\n', 'x\n']);

  await rewind(editor, turn.message, 'Files only');
  await answerDialog(editor, 'Overwrite My Changes');
  await expect.poll(state).toEqual(['a\n', 'c\n', 'b\n', 'x\n']);
  await editor.button('Undo').click();
  await expect.poll(state).toEqual(['agent\nmine\n', 'c\n', 'b\n', 'x\n']);
});

test('a rewind goes back to its own message, and keeps what was unsaved before the edit', async ({ editor }) => {
  await editor.write({ 'steps.txt': 'step 0\n' });
  await useMode(editor, 'accept_edits');
  await playTurn(editor, edit('steps.txt', ['0', '1']));
  await typeInto(editor, 'steps.txt', 'unsaved');
  const second = await startTurn(editor, edit('steps.txt', ['1', '2']));
  await second.finished();
  await rewind(editor, second.message, 'Files only');
  await answerDialog(editor, 'Restore');
  await expect.poll(() => bufferOf(editor, 'steps.txt')).toBe('step 1\nunsaved');
});

test('files change only on a confirmed restore', async ({ editor }) => {
  await useMode(editor, 'accept_edits');
  const first = await startTurn(editor, write('new.txt', 'new\n'));
  await first.finished();
  await playTurn(editor);

  await rewind(editor, first.message, 'Files and conversation');
  await answerDialog(editor, 'Cancel');
  const row = editor.panel.locator('.user').first();
  await row.hover();
  await row.getByRole('button', { name: 'Edit and resend' }).click();
  await expect(editor.panel.locator('.user')).toHaveCount(2);
  expect(existsSync(editor.path('new.txt'))).toBe(true);
});

test('checkpoints cost kilobytes beside a huge asset, and go with their chat', async ({ editor }) => {
  await editor.write({ 'small.txt': `v0\n${'x'.repeat(1000)}`, 'asset.bin': '' });
  await truncate(editor.path('asset.bin'), 200 * 2 ** 20);
  const before = await checkpointBytes(editor);
  editor.zai.title = 'Disk use';
  await useMode(editor, 'accept_edits');
  await playTurn(
    editor,
    ...Array.from({ length: 10 }, (_, index) => edit('small.txt', [`v${index}`, `v${index + 1}`])),
  );
  const grown = (await checkpointBytes(editor)) - before;
  expect(grown).toBeGreaterThan(10_000);
  expect(grown).toBeLessThan(20_000);

  await editor.command('glmAgent.showHistory');
  const saved = editor.panel.getByRole('listitem').filter({ hasText: 'Disk use' }).first();
  await saved.hover();
  await saved.getByRole('button', { name: 'Delete' }).click();
  await answerDialog(editor, 'Delete');
  await expect.poll(() => checkpointBytes(editor)).toBe(before);
});

test('Git folders are byte-identical after the extension host is killed among checkpoints', async ({ editor }) => {
  await editor.settings({ 'git.enabled': false });
  await editor.write({ 'outer.txt': 'v0\n', 'nested/inner.txt': 'v0\n' });
  commitAll(editor.path('nested'));
  commitAll(editor.folder);
  const fingerprint = async () => {
    const hash = createHash('sha256');
    for (const folder of ['.git', 'nested/.git']) {
      for (const file of await filesUnder(editor.path(folder))) hash.update(file).update(await readFile(file));
    }
    return hash.digest('hex');
  };
  const before = await fingerprint();
  const host = await editor.evaluate(() => process.pid);

  await useMode(editor, 'accept_edits');
  const calls = Array.from({ length: 30 }, (_, index) =>
    ['outer.txt', 'nested/inner.txt'].flatMap((name) => edit(name, [`v${index}`, `v${index + 1}`]).calls),
  );
  editor.zai.script({ calls: calls.flat() });
  await editor.send('Edit both.');
  await expect.poll(() => editor.read('nested/inner.txt'), { intervals: [5] }).not.toBe('v0\n');
  process.kill(host, 'SIGKILL');
  await editor.reload();
  await editor.openChat();

  await editor.button('Revert all').click();
  await editor.dialog.getByRole('button', { name: /^(Restore|Overwrite My Changes)$/ }).click();
  await expect
    .poll(() => Promise.all([editor.read('outer.txt'), editor.read('nested/inner.txt')]))
    .toEqual(['v0\n', 'v0\n']);
  expect(await fingerprint()).toBe(before);
});
