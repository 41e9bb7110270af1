import { expect, test } from '../support/editor-test.ts';
import { answerDialog, edit, playTurn, run, useMode } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { git, readGit } from '../support/git.ts';
import { inEveryTheme } from '../support/themes.ts';
import { readChangingTree, readTree } from '../support/tree.ts';

const COMMIT = "git -c user.name=T -c user.email=t@example.invalid commit -qam 'Refuse empty tasks'";

async function startProject(editor: EditorWindow) {
  await editor.write({
    'src/tasks.js': 'export const add = (task) => list.push(task);\n',
    '.gitignore': 'data/\nnode_modules/\n',
    'data/tasks.csv': 'one\n',
  });
  git(editor.folder, 'init', '--quiet', '--initial-branch', 'main');
  git(editor.folder, 'add', '--all');
  git(editor.folder, 'commit', '--quiet', '--message', 'Start');
  await useMode(editor, 'bypass_permissions');
}

const status = (editor: EditorWindow) => git(editor.folder, '--no-optional-locks', 'status', '--short', '--branch');

test('after a chat made a branch and committed, Revert all ends on main with a clean tree @main', async ({
  editor,
}) => {
  await startProject(editor);
  const before = readGit(editor.folder);
  await playTurn(
    editor,
    run('git checkout -qb fix'),
    edit('src/tasks.js', ['list.push', 'task && list.push']),
    run(COMMIT),
  );
  const after = readGit(editor.folder);

  await editor.button('Revert all').click();
  await expect(editor.dialog).toContainText("Back to main. The commit 'Refuse empty tasks' is taken off.");
  await expect(editor.dialog.getByRole('button', { name: 'Files Only' })).toBeVisible();
  await editor.screenshot('undo-git');
  await answerDialog(editor, 'Restore');
  await expect(editor.button('Undo')).toBeVisible();
  expect([status(editor), readGit(editor.folder)]).toEqual(['## main\n', before]);

  await playTurn(editor);
  await editor.button('Undo').click();
  await expect(editor.button('Revert all')).toBeVisible();
  expect([status(editor), readGit(editor.folder)]).toEqual(['## fix\n', after]);
});

test('the timeline lists the steps, opens their diffs, and goes back and forth, after a reload too', async ({
  editor,
}) => {
  await editor.settings({ 'glmAgent.undoDataMb': 1 });
  await editor.write({ 'data/model.bin': Buffer.alloc(2 ** 21) });
  await startProject(editor);
  await playTurn(
    editor,
    edit('src/tasks.js', ['list.push', 'task && list.push']),
    run('mkdir -p node_modules/left-pad; rm data/model.bin'),
  );
  const middle = readTree(editor.folder);
  await playTurn(
    editor,
    run('mv src/tasks.js src/list.js; rm data/tasks.csv; touch a b c d e'),
    run(`git add -A; ${COMMIT}`),
  );
  const end = readTree(editor.folder);
  await editor.panel
    .getByRole('button', { name: /files changed/ })
    .last()
    .click();
  await inEveryTheme(editor, 'timeline-chat');
  await editor.reload();
  await editor.openChat();

  await editor.button('Timeline').click();
  const step = (name: string | RegExp) =>
    editor.panel.getByRole('region', { name: 'Timeline' }).getByRole('listitem', { name });
  await expect(step(/^mkdir/)).toContainText('Cannot be undone: data/model.bin');
  await step('Edit tasks.js')
    .getByRole('button', { name: /tasks\.js/ })
    .click();
  await expect(editor.page.locator('.monaco-diff-editor .editor.modified')).toContainText(/task.&&.list/);
  await inEveryTheme(editor, 'timeline');

  await step(/^mkdir/)
    .getByRole('button', { name: 'Restore to here' })
    .click();
  await expect(editor.dialog).toContainText(/Move src\/list\.js back to src\/tasks\.js.*is taken off/s);
  await answerDialog(editor, 'Restore');
  await expect.poll(() => readChangingTree(editor.folder)).toEqual(middle);
  await expect(step('Restored')).toContainText('Latest');
  await step(/^git add/)
    .getByRole('button', { name: 'Restore to here' })
    .click();
  await answerDialog(editor, 'Restore');
  await expect(step('Restored')).toHaveCount(2);
  expect([readTree(editor.folder), status(editor)]).toEqual([end, '## main\n']);
  await editor.sidebarWidth(700);
  await editor.screenshot('timeline-wide');
  await editor.button('Back to the chat').click();
  await inEveryTheme(editor, 'timeline-banner');
  await editor.button('Dismiss').click();
  await expect(editor.button('Undo')).toBeHidden();
});
