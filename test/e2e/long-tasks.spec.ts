import { expect, test } from '../support/editor-test.ts';
import { edit, read, useMode } from '../support/editor-turns.ts';
import { scriptTeam, tasks } from '../support/team-script.ts';
import { inEveryTheme } from '../support/themes.ts';

test('a goal with subagents goes on out of sight, and a notification leads back to its result', async ({ editor }) => {
  await editor.write({
    'math.js': 'exports.add = (a, b) => a - b;\n',
    'check.js': "require('assert').equal(require('./math.js').add(1, 2), 3);\n",
    'notes.md': '# Notes\n',
  });
  await useMode(editor, 'accept_edits');
  const { promise: hold, resolve } = Promise.withResolvers();
  const [task, finder, mender] = ['Mend the sum.', 'Find every caller of add', 'Mend add in math.js'];
  scriptTeam(editor.zai, {
    [task]: [{ text: 'It looks fine.' }, tasks({ prompt: finder, agent: 'explore' }, mender), { text: 'Mended.' }],
    [finder]: [...['math.js', 'check.js', 'notes.md'].map(read), { text: 'Only `check.js:1` calls it.', hold }],
    [mender]: [
      { text: 'It subtracts.', ...edit('math.js', ['a - b', 'a + b']) },
      { text: 'It adds now.', hold },
    ],
  });
  await editor.send(`/until node check.js\n${task}`);
  await editor.panel.getByRole('button', { name: /^Always allow/ }).click();
  await expect(editor.panel.getByRole('region', { name: 'Goal' })).toContainText('node check.jsRound 2');
  await expect(editor.button('1 earlier')).toBeVisible();
  await expect.poll(() => editor.read('math.js')).toContain('a + b');
  await inEveryTheme(editor, 'subagents');

  await editor.command('glmAgent.newChat');
  resolve();
  const toast = editor.page.locator('.notification-toast').filter({ hasText: 'has finished' });
  await toast.getByRole('button', { name: 'Open chat' }).click();
  await expect(editor.panel.getByRole('region', { name: 'Receipt' })).toContainText('Done: node check.js passes.');
  await expect(editor.panel.getByRole('region', { name: 'Goal' })).toBeHidden();
  await editor.panel.getByRole('button', { name: /^explore: Find/ }).click();
  await editor.screenshot('goal-reached');
});
