import { expect, test } from '../support/editor-test.ts';
import { edit, proposal, titleButton } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { commitAll, git } from '../support/git.ts';

const CODE = "const first = 1;\nconst second: number = 'two';\nconst third = 3;\n";

/** The text of the model's next request, once `act` has caused one. */
async function asked(editor: EditorWindow, act: () => Promise<unknown>) {
  const answer = `Answer ${editor.zai.requests.length}.`;
  editor.zai.script({ text: answer });
  await act();
  await editor.answered(answer);
  const { messages } = editor.zai.requests.at(-1);
  return JSON.stringify(
    messages
      .slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1)
      .filter(({ role }) => role === 'user'),
  );
}

async function chooseInMenu(editor: EditorWindow, ...names: string[]) {
  const { keyboard } = editor.page;
  for (const [depth, name] of names.entries()) {
    const item = editor.page
      .getByRole('menu')
      .nth(depth)
      .getByRole('menuitem', { name: new RegExp(`^${name}`) });
    await item.waitFor();
    // A menu ignores the mouse in its first moments, so the keyboard is surer.
    await expect(async () => {
      await keyboard.press('ArrowDown');
      await expect(item).toBeFocused({ timeout: 50 });
    }).toPass({ intervals: [0], timeout: 30_000 });
    await keyboard.press(depth < names.length - 1 ? 'ArrowRight' : 'Enter');
  }
}

async function openRepository(editor: EditorWindow) {
  await editor.write({ 'a.txt': 'old\n', 'b.txt': 'old\n', '.env': 'TOKEN=old\n' });
  commitAll(editor.folder, 'feat: start');
  await editor.reload();
  await editor.command('workbench.view.scm');
  await expect(editor.page.locator('.scm-editor')).toBeVisible();
}

test('Explain, Refactor and Write Tests send the selected lines', async ({ editor }) => {
  await editor.write({ 'code.txt': CODE });
  for (const [title, words] of [
    ['Explain', 'Explain this code'],
    ['Refactor', 'Refactor this code'],
    ['Write Tests', 'Write tests'],
  ]) {
    await editor.show('code.txt', 2);
    const request = await asked(editor, async () => {
      await editor.command('editor.action.showContextMenu');
      await chooseInMenu(editor, 'GLM Agent', title);
    });
    expect(request).toContain(words);
    expect(request).toContain('const second');
    expect(request).not.toContain('const third');
  }
});

test('a selection, a file and a folder become chips, and go with the next message', async ({ editor }) => {
  await editor.write({ 'code.txt': CODE, 'whole.txt': 'all of it\n', 'folder/inside.txt': '' });
  await editor.show('code.txt', 3);
  await editor.page.keyboard.press('Shift+Alt+L');
  await expect(editor.panel.getByText('code.txt').first()).toBeVisible();
  await editor.command('workbench.action.closeAllEditors');
  for (const name of ['whole.txt', 'folder']) {
    await editor.command('workbench.view.explorer');
    await editor.page.getByRole('treeitem', { name, exact: true }).click({ button: 'right' });
    await chooseInMenu(editor, 'Add File to Chat');
    await expect(editor.panel.getByText(name).first()).toBeVisible();
  }
  const request = await asked(editor, () => editor.send('Look at these.'));
  for (const part of ['const third', 'all of it', 'folder']) expect(request).toContain(part);
  expect(request).not.toContain('const first');
});

test('"Fix with GLM" is a quick fix, and it and Fix send the problem', async ({ editor }) => {
  await editor.write({ 'code.ts': CODE });
  await editor.openChat();
  await editor.show('code.ts', 2);
  await expect(editor.page.locator('.squiggly-error')).toBeVisible({ timeout: 90_000 });
  const problem = "Line 2: Type 'string' is not assignable to type 'number'";

  const quick = await asked(editor, async () => {
    // A cold TypeScript server sends its errors again, which closes the menu or keeps it from opening.
    await expect(async () => {
      await editor.page.keyboard.press('Control+.');
      await expect(editor.page.locator('.action-widget').first()).toContainText('Fix with GLM', { timeout: 10_000 });
    }).toPass({ timeout: 90_000 });
    await editor.screenshot('actions-quick-fix');
    await editor.page.keyboard.press('Enter');
  });
  expect(quick).toContain(problem);
  expect(await asked(editor, () => editor.palette('GLM Agent: Fix'))).toContain(problem);
});

test('Edit Selection takes an instruction and gives a diff to review', async ({ editor }) => {
  await editor.write({ 'code.txt': CODE });
  editor.zai.script(edit('code.txt', ['third = 3', 'third = 4']), { text: 'Edited.' });
  await editor.show('code.txt', 3);
  await editor.page.keyboard.press('Shift+Alt+E');
  await editor.page.locator('.quick-input-box input').fill('Add one');
  await editor.page.keyboard.press('Enter');
  await expect(proposal(editor)).toContainText('third = 4');
  expect(JSON.stringify(editor.zai.requests[0].messages)).toMatch(/Add one/);
  await titleButton(editor, 'Accept Proposal').click();
  await editor.answered('Edited.');
  expect(await editor.read('code.txt')).toContain('third = 4');
});

test('Explain Terminal Selection sends the selection and leaves the clipboard as it was', async ({ editor }) => {
  await editor.evaluate((vscode) => vscode.env.clipboard.writeText('mine'));
  await editor.command('workbench.action.terminal.new');
  await expect(editor.page.locator('.xterm-rows')).toContainText('project');
  await editor.page.keyboard.type('echo error $((6 * 7))\n');
  await expect(editor.page.locator('.xterm-rows')).toContainText('error 42');
  await editor.command('workbench.action.terminal.selectAll');
  expect(await asked(editor, () => editor.palette('GLM Agent: Explain Terminal Selection'))).toContain('error 42');
  expect(await editor.evaluate((vscode) => vscode.env.clipboard.readText())).toBe('mine');
});

test('Review Changes sends all that is uncommitted, and a commit message comes from what is staged', async ({
  editor,
}) => {
  await openRepository(editor);
  await editor.palette('GLM Agent: Generate Commit Message');
  await expect(editor.page.locator('.notifications-toasts')).toContainText('There are no uncommitted changes.');

  await editor.write({ 'a.txt': 'staged\n', 'b.txt': 'loose\n', '.env': 'TOKEN=hush\n', 'fresh.txt': '' });
  git(editor.folder, 'add', 'a.txt', '.env');
  editor.zai.scriptSide({ text: '```\nfix: rewrite a\n```' });
  await editor.page.locator('.scm-editor').hover();
  await editor.page.getByRole('button', { name: 'Generate Commit Message' }).click();
  await expect(editor.page.locator('.scm-editor .view-lines')).toHaveText('fix: rewrite a');
  await editor.screenshot('actions-commit-message');
  const input = JSON.stringify(editor.zai.sideRequests[0].messages);
  expect(input).toMatch(/feat: start.*\+staged/);
  expect(input).not.toMatch(/loose|hush/);

  const review = await asked(editor, () => editor.palette('GLM Agent: Review Changes'));
  for (const part of ['+staged', '+loose', 'fresh.txt']) expect(review).toContain(part);
  expect(review).not.toContain('hush');
});

test('an action with nothing to act on says what it needs', async ({ editor }) => {
  const toasts = editor.page.locator('.notifications-toasts');
  await editor.command('glmAgent.explain');
  await expect(toasts).toContainText('Open a file first');
  await editor.command('glmAgent.explainTerminal');
  await expect(toasts).toContainText('Select some text in a terminal first');
  expect(editor.zai.requests).toEqual([]);
});
