import { expect, test } from '../support/editor-test.ts';
import { answerDialog, playTurn, run, startTurn } from '../support/editor-turns.ts';

test('history searches the text of chats, and renames, exports, forks and deletes them', async ({ editor }) => {
  const { panel } = editor;
  const entries = panel.getByRole('region', { name: 'History' }).getByRole('listitem');
  const search = async () => {
    await editor.command('glmAgent.showHistory');
    await panel.getByRole('textbox', { name: 'Search chats' }).fill('斑马');
  };
  const press = async (name: string) => {
    await entries.first().hover();
    await entries.first().getByRole('button', { name, exact: true }).click();
  };
  editor.zai.script({ text: '关于斑马的回答' });
  await editor.send('A question');
  await editor.answered('关于斑马的回答');
  await editor.command('glmAgent.newChat');
  await playTurn(editor);

  await search();
  await expect(entries).toHaveText([/斑马/]);
  await press('Rename');
  await panel.getByRole('textbox', { name: 'Title' }).fill('Zebra notes');
  await editor.page.keyboard.press('Enter');
  await expect(entries).toContainText(['Zebra notes']);
  await press('Export to Markdown');
  await expect
    .poll(() => editor.evaluate((vscode) => vscode.window.activeTextEditor?.document.getText()))
    .toBe('# Zebra notes\n\n## You\n\nA question\n\n## GLM Agent\n\n关于斑马的回答\n');

  await press('Fork');
  await editor.answered('关于斑马的回答');
  await search();
  await expect(entries).toHaveCount(2);
  await press('Delete');
  await answerDialog(editor, 'Delete');
  await expect(entries).toHaveCount(1);
  await panel.getByRole('textbox', { name: 'Search chats' }).press('ArrowDown');
  await editor.page.keyboard.press('Enter');
  await expect(panel.getByRole('log')).toContainText('关于斑马的回答');
  await expect(panel.getByRole('textbox', { name: 'Message', exact: true })).toBeFocused();
});

test('an earlier message is edited and resent, or forked from', { tag: '@main' }, async ({ editor }) => {
  const messages = editor.panel.locator('.user');
  const press = async (name: string) => {
    await messages.last().hover();
    await messages.last().getByRole('button', { name }).click();
  };
  await playTurn(editor);
  const second = await startTurn(editor);
  await second.finished();
  editor.zai.script({ text: 'A better answer.' });
  await press('Edit and resend');
  await editor.panel.getByRole('textbox', { name: 'Edited message' }).fill('A better question');
  await editor.button('Resend').click();
  await editor.answered('A better answer.');
  expect(JSON.stringify(editor.zai.requests.at(-1).messages)).not.toContain(second.message);

  await press('Fork from here');
  await expect(editor.panel.getByRole('textbox', { name: 'Message', exact: true })).toHaveValue('A better question');
  await expect(messages).toHaveCount(1);
});

test('a chat that waits or finishes out of sight shows a badge', async ({ editor }) => {
  const badge = editor.page.locator('.activitybar .badge[aria-label^="GLM Agent"] .badge-content');
  const others = editor.panel.getByRole('navigation', { name: 'Other chats' });
  const hold = Promise.withResolvers();
  editor.zai.script(run('touch marker'), { text: 'Second chat.' }, { text: 'First chat.', hold: hold.promise });
  await editor.send('The first chat');
  await expect(editor.button('Run')).toBeVisible();
  await editor.command('glmAgent.newChat');
  await expect(others.getByRole('img', { name: 'Waiting for you' })).toBeVisible();
  await expect(badge).toHaveText('1');
  await editor.send('The second chat');
  await editor.answered('Second chat.');
  await editor.screenshot('other-chats');

  await others.getByRole('button').click();
  await editor.button('Run').click();
  await expect(badge).toBeHidden();
  await editor.command('workbench.view.explorer');
  hold.resolve();
  await expect(badge).toBeVisible();
  await editor.openChat();
  await editor.answered('First chat.');
  await expect(badge).toBeHidden();
});
