import { expect } from '@playwright/test';
import { stat } from 'node:fs/promises';
import { answerDialog, edit, proposal, read, run, titleButton, write } from './editor-turns.ts';
import type { EditorWindow } from './editor-window.ts';
import { commitAll } from './git.ts';
import { readTree } from './tree.ts';

const BROKEN = 'exports.add = (a, b) => a - b;\n';

/** From entering the key to the answer, with a rejected write, a Stop in mid-stream, and commands that are taken back. */
export async function playMainStory(editor: EditorWindow, label: string) {
  const { zai, page, panel } = editor;
  const step = (name: string) => editor.screenshot(`${label}-${name}`);
  await editor.write({
    'math.js': BROKEN,
    'check.js': "console.log(`2 + 3 = ${require('./math.js').add(2, 3)}`);\n",
  });
  await editor.write({ 'notes.txt': 'colour\r\n', 'old/unused.js': '// Nothing needs this.\n' });
  commitAll(editor.folder);
  const original = readTree(editor.folder);
  const untouched = await stat(editor.path('math.js'));

  await editor.settings({ 'glmAgent.baseUrl': null });
  await page.getByRole('tab', { name: 'GLM Agent' }).click();
  await panel.getByRole('radio', { name: 'Custom URL' }).click();
  await panel.getByRole('textbox', { name: 'Base URL' }).fill(zai.baseUrl);
  await step('1-first-run');
  await editor.button('Enter API key').click();
  await page.locator('.quick-input-box input[type=password]').fill(zai.apiKey);
  await page.keyboard.press('Enter');

  zai.script(
    { thought: 'The sum is wrong, so I should read the function.', ...read('math.js') },
    { text: 'I will hard-code it.', ...write('math.js', 'exports.add = () => 5;\n') },
    { text: 'Then I will fix the operator.', ...edit('math.js', ['a - b', 'a + b']) },
    run('node check.js'),
    { text: '`add` subtracted. It **adds** now, and the check passes.' },
  );
  await editor.send('Why is 2 + 3 wrong? Please fix it.');

  await expect(proposal(editor)).toContainText('() => 5');
  await expect(panel.locator('.thought')).toBeVisible();
  await step('2-first-proposal');
  await editor.button('Reject').click();

  await expect(proposal(editor)).toContainText('a + b');
  expect(editor.toolResults().at(-1)).toMatch(/reject/i);
  expect(await editor.read('math.js')).toBe(BROKEN);
  expect((await stat(editor.path('math.js'))).mtimeMs).toBe(untouched.mtimeMs);
  await step('3-second-proposal');
  await titleButton(editor, 'Accept Proposal').click();

  await expect(editor.button('Run')).toBeVisible();
  expect(await editor.read('math.js')).toBe('exports.add = (a, b) => a + b;\n');
  await expect.poll(() => editor.tabs()).toEqual([]);
  await step('4-command');
  await editor.button('Run').click();

  await editor.answered('and the check passes');
  await expect(editor.panel.locator('.tool.execute')).toContainText('2 + 3 = 5');
  expect(editor.toolResults().at(-1)).toContain('2 + 3 = 5');
  expect(zai.hits.findLast(({ method }) => method === 'POST').headers.authorization).toBe(`Bearer ${zai.apiKey}`);
  await step('5-answer');

  zai.script({ text: 'A long story begins', hold: true }, { text: 'Still here.' });
  await editor.send('Tell me more.');
  await expect(panel.getByText('A long story begins')).toBeVisible();
  await editor.button('Stop').click();
  await editor.answered('A long story begins');
  await step('6-stopped');
  await editor.send('Are you there?');
  await editor.answered('Still here.');

  zai.script(
    run('git mv math.js sums.js && sed -i s/colour/color/ notes.txt && rm -r old'),
    edit('check.js', ['math.js', 'sums.js']),
    { text: 'It is tidy now.' },
  );
  await editor.send('Tidy up.');
  await editor.button('Run').click();
  await editor.button('Accept').click();
  await editor.answered('It is tidy now.');
  await expect(panel.getByRole('list', { name: 'Files that this changed' })).toContainText(
    /notes.txt.*unused.js.*sums.js.*math.js/s,
  );
  expect(editor.toolResults().at(-2)).toContain('moved math.js to sums.js');
  await panel.getByRole('button', { name: /4 files changed/ }).click();
  await step('7-tidied');
  await editor.button('Revert all').click();
  await expect(editor.dialog).toContainText(/Bring back old\/unused.js.*Move sums.js back to math.js.*staged/s);
  await step('8-preview');
  await answerDialog(editor, 'Restore');
  await expect(editor.button('Undo')).toBeVisible();
  expect(readTree(editor.folder)).toEqual(original);
  await step('9-reverted');
}
