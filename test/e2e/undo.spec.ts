import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { cp, mkdir, writeFile, readdir, readFile, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import {
  answerDialog,
  bufferOf,
  edit,
  playTurn,
  proposal,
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
import { readChangingTree, readTree } from '../support/tree.ts';

async function filesUnder(folder: string) {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true }).catch(() => []);
  return entries.flatMap((entry) => (entry.isFile() ? [join(entry.parentPath, entry.name)] : [])).sort();
}

/** The blobs that hold a version of a file with this text in it, and the size of all. */
async function blobsOf(editor: EditorWindow, text: string) {
  const files = await filesUnder(join(editor.home, '.local/state/glm-agent/sessions/checkpoints/blobs'));
  const all = await Promise.all(files.map((file) => readFile(file, 'latin1').catch(() => '')));
  return { versions: all.filter((each) => each.includes(text)).length, bytes: all.join('').length };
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
    run('mkdir logs; echo 1 > logs/out'),
  );
  await turn.finished();
  await editor.write({ 'other/b.txt': 'b\n', 'data/x': 'x\n' });
  await editor.write({ 'a.txt': 'agent, and mine\n' });
  const state = () => Promise.all(['a.txt', 'c.txt', 'other/b.txt', 'data/x'].map((name) => editor.read(name)));

  await rewind(editor, turn.message, 'Files only');
  await expect(editor.dialog).toContainText(/Delete logs\/out.*Conflict.*Revert a\.txt/s);
  await editor.screenshot('undo-conflict');
  await answerDialog(editor, 'Show Diff');
  await expect(editor.page.locator('.multiDiffEntry').filter({ hasText: 'a.txt' })).toContainText('mine');
  await editor.screenshot('undo-preview');
  expect(await state()).toEqual(['agent, and mine\n', 'agent\n', 'b\n', 'x\n']);
  await editor.page.locator('.notifications-toasts').getByRole('button', { name: 'Keep My Changes' }).click();
  await expect.poll(state).toEqual(['agent, and mine\n', 'c\n', 'b\n', 'x\n']);

  await rewind(editor, turn.message, 'Files only');
  await answerDialog(editor, 'Overwrite My Changes');
  await expect.poll(state).toEqual(['a\n', 'c\n', 'b\n', 'x\n']);
  await editor.button('Undo').click();
  await expect.poll(state).toEqual(['agent, and mine\n', 'c\n', 'b\n', 'x\n']);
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

test('checkpoints cost kilobytes beside an asset past the budget, and go with their chat', async ({ editor }) => {
  await editor.write({ 'small.txt': `v0\n${'x'.repeat(1000)}`, 'asset.bin': '' });
  await truncate(editor.path('asset.bin'), 2 ** 31);
  const stored = () => blobsOf(editor, 'x'.repeat(1000));
  const before = await stored();
  editor.zai.title = 'Disk use';
  await useMode(editor, 'accept_edits');
  await playTurn(
    editor,
    ...Array.from({ length: 10 }, (_, index) => edit('small.txt', [`v${index}`, `v${index + 1}`])),
  );
  expect((await stored()).versions).toBe(11);
  expect((await stored()).bytes - before.bytes).toBeLessThan(20_000);

  await editor.command('glmAgent.showHistory');
  const saved = editor.panel.getByRole('listitem').filter({ hasText: 'Disk use' }).first();
  await saved.hover();
  await saved.getByRole('button', { name: 'Delete' }).click();
  await answerDialog(editor, 'Delete');
  // One is the project as it was last seen.
  await expect.poll(async () => (await stored()).versions).toBeLessThanOrEqual(1);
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
  await answerDialog(editor, 'Restore');
  await expect
    .poll(() => Promise.all([editor.read('outer.txt'), editor.read('nested/inner.txt')]))
    .toEqual(['v0\n', 'v0\n']);
  expect(await fingerprint()).toBe(before);
});

test("a save during a command is the user's, and unsaved typing is merged, or is a conflict that Overwrite and Undo both honour", async ({
  editor,
}) => {
  await editor.write({ 'mine.txt': 'mine\n', 'both.txt': 'start\n', 'gone.txt': 'gone\n' });
  await useMode(editor, 'bypass_permissions');
  const gate = join(editor.scratch, 'undo-gate');
  const turn = await startTurn(
    editor,
    run(`echo chat | tee -a both.txt > new.txt; until [ -e ${gate} ]; do sleep 0.1; done`),
  );
  await expect.poll(() => existsSync(editor.path('new.txt'))).toBe(true);
  await typeInto(editor, 'mine.txt', 'saved meanwhile');
  await editor.command('workbench.action.files.save');
  await writeFile(gate, '');
  expect((await turn.finished()).at(-1)).not.toContain('mine.txt');
  for (const name of ['both.txt', 'new.txt']) await typeInto(editor, name, 'unsaved');

  await editor.button('Revert all').click();
  await expect(editor.dialog).toContainText(/Revert both\.txt.*Conflict.*Delete new\.txt/s);
  await answerDialog(editor, 'Overwrite My Changes');
  await expect(editor.button('Undo')).toBeVisible();
  expect([await editor.read('both.txt'), await bufferOf(editor, 'both.txt')]).toEqual([
    'start\nunsaved',
    'start\nunsaved',
  ]);
  expect([await editor.read('mine.txt'), existsSync(editor.path('new.txt'))]).toEqual(['mine\nsaved meanwhile', false]);
  expect(await editor.tabs()).not.toContain('new.txt');
  await editor.button('Undo').click();
  await expect.poll(() => editor.read('new.txt').catch(() => '')).toBe('chat\nunsaved');
  await expect.poll(() => editor.read('both.txt')).toBe('start\nchat\nunsaved');
});

test("a command's card lists its files, each opens its diff, and all of it fits a narrow side bar in every theme", async ({
  editor,
}) => {
  await editor.write({
    'src/cart/total.js': 'let sum = 0;\n',
    'src/old.js': 'old\n',
    'run.sh': 'true\n',
    'a.txt': 'a\n',
  });
  const before = readTree(editor.folder);
  await useMode(editor, 'bypass_permissions');
  await playTurn(
    editor,
    run('mv src/cart/total.js src/sum.js; rm src/old.js; chmod +x run.sh'),
    run('echo b >> a.txt; ln -s a.txt link; mkdir empty; touch 1.txt 2.txt 3.txt 4.txt; echo done'),
  );
  const [first, second] = await editor.panel.getByRole('list', { name: 'Files that this changed' }).all();
  await expect(second.getByRole('button')).toHaveText([/1.txt/, /2.txt/, /3.txt/, /4.txt/, '7 files changed']);
  await first.getByRole('button', { name: /run\.sh/ }).click();
  await expect(editor.page.locator('.monaco-diff-editor')).toContainText(/Mode.755/);
  await changedFiles(editor)
    .getByRole('button', { name: /10 files changed/ })
    .click();
  await editor.sidebarWidth(300);
  for (const theme of ['light', 'contrast', 'dark'] as const) {
    await editor.theme(theme);
    expect(await editor.panel.locator('body').evaluate((body) => body.scrollWidth - body.clientWidth)).toBe(0);
    await editor.screenshot(`undo-cards-${theme}`);
  }
  await editor.button('Revert all').click();
  await answerDialog(editor, 'Restore');
  await expect.poll(() => readChangingTree(editor.folder)).toEqual(before);
});

test('a chat out of sight opens no diff, so the accept key writes the proposal of the chat on show', async ({
  editor,
}) => {
  const hold = Promise.withResolvers<void>();
  editor.zai.script({ ...write('hidden.txt', 'hidden\n'), hold: hold.promise }, write('shown.txt', 'shown\n'));
  await editor.send('The hidden chat');
  await expect.poll(() => editor.zai.requests.length).toBe(1);
  await editor.command('glmAgent.newChat');
  await editor.send('The chat on show');
  await expect(proposal(editor)).toContainText('shown');
  hold.resolve();
  const other = editor.panel.getByRole('button', { name: /The hidden chat/ });
  await expect(other.getByRole('img', { name: 'Waiting for you' })).toBeVisible();
  expect(await editor.tabs()).toEqual(['shown.txt (proposed new file)']);

  await editor.panel.getByRole('textbox', { name: 'Feedback' }).fill('Add a test too');
  await editor.palette('Accept Proposal');
  await editor.answered('The script has ended.');
  expect([await readdir(editor.folder), editor.toolResults()]).toEqual([
    ['shown.txt'],
    [expect.stringContaining('Add a test too')],
  ]);
  await other.click();
  await expect(proposal(editor)).toContainText('hidden');
  await editor.command('glmAgent.newChat');
  await expect.poll(() => editor.tabs()).toEqual([]);
});

test("checkpoints of release 0.1.0 are found in the extension's storage", async ({ editor }) => {
  const name = 'eaeb9111b1c6744278e803977dbf25fb';
  const stored = join(editor.profile, 'data/User/globalStorage/glm-agent.glm-agent/checkpoints', name);
  await cp(join('test/fixtures/checkpoints/v1', name), stored, { recursive: true });
  const journal = await readFile(join(stored, 'journal.jsonl'), 'utf8');
  await writeFile(join(stored, 'journal.jsonl'), journal.replaceAll('/project', editor.folder));
  const sessions = join(editor.home, '.local/state/glm-agent/sessions');
  const records = [
    { type: 'chat', version: 1, cwd: editor.folder, createdAt: '' },
    { type: 'title', title: 'From the first release', source: 'user' },
    { type: 'user', id: 'first', blocks: [{ type: 'text', text: 'Old work' }] },
  ];
  await mkdir(sessions, { recursive: true });
  await writeFile(join(sessions, 'chat-1.jsonl'), records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  await editor.write({ 'a.txt': 'two\r\n', 'new/b.txt': 'b' });

  await editor.command('glmAgent.showHistory');
  await editor.panel.getByText('From the first release').click();
  await editor.button('Revert all').click();
  await answerDialog(editor, 'Restore');
  await expect.poll(() => readChangingTree(editor.folder)).toEqual({ 'a.txt': 'file 644 one\r\n' });
});
