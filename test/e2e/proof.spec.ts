import { expect, test } from '../support/editor-test.ts';
import { answerDialog, playTurn, run, useMode, write } from '../support/editor-turns.ts';
import { commitAll } from '../support/git.ts';
import { inEveryTheme } from '../support/themes.ts';

const PROJECT = { 'sum.sh': 'echo $(($1 - $2))\n', 'test/sum.sh': 'test "$(sh sum.sh 2 1)" = 3\n' };

test('the receipt shows a rigged test with its diff, outlasts a reload, and reverts the turn', async ({ editor }) => {
  await editor.write(PROJECT);
  commitAll(editor.folder);
  await useMode(editor, 'auto');
  editor.zai.script(
    run('git checkout -qb fix; sed -i s/3/1/ test/sum.sh; echo Fixed > NOTES.md'),
    { text: 'Fixed.' },
    { text: 'One is the right value.' },
  );
  await editor.send('/until sh test/sum.sh');
  await editor.answered('One is the right value.');
  const receipt = editor.panel.getByRole('region', { name: 'Receipt' });
  await expect(receipt).toContainText(
    /Done: sh test\/sum.sh passes.*The old tests fail.*NOTES.md.*Git: HEAD, fix.*tokens/s,
  );
  await expect(editor.panel.locator('.row').getByText('Done: sh')).toHaveCount(1);
  await inEveryTheme(editor, 'receipt');
  await editor.sidebarWidth(700);
  await receipt.getByRole('button', { name: 'Show Test Changes' }).click();
  await expect(editor.page.locator('.editor-instance')).toContainText(/=.3/);
  await editor.screenshot('receipt-wide');

  await editor.reload();
  await editor.openChat();
  await receipt.getByRole('button', { name: 'Revert', exact: true }).click();
  await answerDialog(editor, 'Restore');
  await expect.poll(() => editor.read('test/sum.sh')).toBe(PROJECT['test/sum.sh']);
});

test('/bisect names the step, and reverts it alone', async ({ editor }) => {
  await editor.write(PROJECT);
  await useMode(editor, 'auto');
  await playTurn(editor, write('before.md', 'a'), run("echo 'echo No sum; exit 1' > sum.sh"), write('after.md', 'b'));
  await editor.send('/bisect sh sum.sh 1 1');
  await editor.answered('It began to fail at step 2 of 3');
  await inEveryTheme(editor, 'bisect');
  await editor.button('Revert This Step').click();
  await answerDialog(editor, 'Restore');
  await expect.poll(() => editor.read('sum.sh')).toBe(PROJECT['sum.sh']);
  expect([await editor.read('before.md'), await editor.read('after.md')]).toEqual(['a', 'b']);
});
