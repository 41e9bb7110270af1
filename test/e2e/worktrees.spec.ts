import { existsSync } from 'node:fs';
import { expect, test } from '../support/editor-test.ts';
import { answerDialog, edit, read } from '../support/editor-turns.ts';
import { commitAll, git } from '../support/git.ts';
import { inEveryTheme } from '../support/themes.ts';

// An editor of its own, since these tests count the open chats and the worktrees in the history.
test.use({ editorOptions: { env: {} } });

const CART = [
  'export const tax = 0.1;',
  '',
  'export function total(price) {',
  '  return price * (1 + tax);',
  '}',
  '',
].join('\n');

test('two worktree chats change one file at once, and both are applied, one through a conflict', async ({ editor }) => {
  const { panel, zai, dialog } = editor;
  await editor.write({ 'cart.js': CART });
  commitAll(editor.folder);
  await editor.settings({ 'glmAgent.defaultMode': 'accept_edits' });
  const bar = panel.getByRole('region', { name: 'Worktree' });
  const worktrees = () =>
    git(editor.folder, 'worktree', 'list', '--porcelain')
      .match(/(?<=^worktree ).+/gm)
      .slice(1);

  // Neither chat gets its edit until both are waiting for it.
  const bothAsked = Promise.withResolvers();
  let [waiting, answered] = [0, 0];
  const fallback = zai.fallback;
  zai.fallback = async ({ messages }) => {
    const rate = /Set the tax to ([\d.]+\d)/.exec(JSON.stringify(messages))[1];
    const results = messages.filter(({ role }) => role === 'tool').length;
    if (results === 0) return read('cart.js');
    if (results > 1 && ++answered) return { text: `The tax is ${rate} now.` };
    if (++waiting === 2) bothAsked.resolve(undefined);
    await bothAsked.promise;
    return edit('cart.js', ['tax = 0.1', `tax = ${rate}`]);
  };
  try {
    for (const rate of ['0.2', '0.3']) {
      await editor.palette('New Chat in a Worktree');
      await expect(panel.getByText('works in a copy of your project')).toBeVisible();
      await editor.screenshot('worktree-new');
      await editor.send(`Set the tax to ${rate}`);
      await expect.poll(() => waiting).toBeGreaterThan(0);
    }
    await editor.answered('The tax is 0.3 now.');
    await expect.poll(() => answered).toBe(2);
  } finally {
    zai.fallback = fallback;
  }
  expect([await editor.read('cart.js'), worktrees().length]).toEqual([CART, 2]);

  await bar.getByRole('button', { name: '1 file' }).click();
  await expect(editor.page.locator('.multiDiffEditor')).toContainText(/tax.=.0\.3/);
  await inEveryTheme(editor, 'worktree-unapplied');
  await editor.button('Apply').click();
  await expect(bar).toContainText('Applied');
  expect(await editor.read('cart.js')).toBe(CART.replace('0.1', '0.3'));

  await panel.getByRole('navigation', { name: 'Other chats' }).getByRole('button').click();
  await editor.answered('The tax is 0.2 now.');
  await editor.reload();
  await editor.openChat();
  await editor.button('Apply').click();
  await expect(dialog).toContainText('cart.js: both changed the same lines');
  await editor.screenshot('worktree-conflict');
  expect(await editor.read('cart.js')).toBe(CART.replace('0.1', '0.3'));
  await answerDialog(editor, 'Apply and Mark Conflicts');
  await expect(editor.page.locator('.editor-instance .view-lines').first()).toContainText('<<<<<<<');
  expect(await editor.read('cart.js')).toMatch(
    /^<{7} checkout\n.*0\.3;\n={7}\n.*0\.2;\n>{7} worktree\n\nexport function/,
  );
  await expect(bar).toContainText('Applied');
  await editor.screenshot('worktree-marked');

  await editor.button('Undo Apply').click();
  await expect.poll(() => editor.read('cart.js')).toBe(CART.replace('0.1', '0.3'));
  const before = worktrees();
  await editor.button('Discard').click();
  await expect(dialog).toContainText(/lost for good:\s*cart.js/);
  await editor.screenshot('worktree-discard');
  await answerDialog(editor, 'Discard');
  await expect(panel.getByText('now works in your checkout')).toBeVisible();
  expect(before.filter((folder) => existsSync(folder))).toHaveLength(1);

  await editor.command('glmAgent.showHistory');
  const withWorktree = panel.locator('.history li').filter({ hasText: /glm-set-the-tax-to/ });
  await withWorktree.hover();
  await editor.screenshot('worktree-history');
  await withWorktree.getByRole('button', { name: 'Delete' }).click();
  await expect(dialog).toContainText('no changes that are not applied');
  await answerDialog(editor, 'Delete with the Worktree');
  await expect.poll(() => git(editor.folder, 'branch', '--list', 'glm-*')).toBe('');
  expect(await editor.read('cart.js')).toBe(CART.replace('0.1', '0.3'));
});

test('Show Worktrees lists a worktree with its chat, and opens that chat', async ({ editor }) => {
  const bar = editor.panel.getByRole('region', { name: 'Worktree' });
  await editor.write({ 'cart.js': CART });
  commitAll(editor.folder);
  await editor.command('glmAgent.newWorktreeChat');
  editor.zai.title = 'Tax rates';
  editor.zai.script({ text: 'It is ten percent.' });
  await editor.send('What is the tax?');
  await editor.answered('It is ten percent.');
  await expect(editor.panel.getByRole('heading', { name: 'Tax rates' })).toBeVisible();
  const branch = git(editor.folder, 'branch', '--list', 'glm-*', '--format=%(refname:short)').trim();
  await editor.command('glmAgent.newChat');
  await expect(bar).toBeHidden();

  await editor.palette('Show Worktrees');
  await editor.pick(new RegExp(`${branch}.*Tax rates`));
  await editor.answered('It is ten percent.');
  await expect(bar).toContainText(branch);
  await editor.button('Discard').click();
  await answerDialog(editor, 'Discard');
  await expect(bar).toBeHidden();
});
