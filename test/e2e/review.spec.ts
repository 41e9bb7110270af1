import { existsSync } from 'node:fs';
import { appendFile, stat } from 'node:fs/promises';
import { expect, test } from '../support/editor-test.ts';
import {
  answerDialog,
  edit,
  playTurn,
  proposal,
  read,
  rewind,
  startTurn,
  titleButton,
  useMode,
  write,
} from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';

const SHOP = `export function price(): number {
  return 1;
}

export function name(): string {
  return 'tea';
}

export function stock(): number {
  return 3;
}
`;
const THREE_CHANGES = edit('shop.ts', ['return 1', 'return 10'], ["'tea'", "'coffee'"], ['return 3', 'return 30']);

const lens = (editor: EditorWindow, name: string) =>
  proposal(editor).locator('.codelens-decoration a', { hasText: name });

async function clickLineEnd(editor: EditorWindow, text: string) {
  await proposal(editor).locator('.view-line', { hasText: text }).last().click();
  await editor.page.keyboard.press('End');
}

test(
  'drop one change, retype another, accept, see the type error reach the model, and rewind',
  { tag: '@main' },
  async ({ editor }) => {
    await editor.write({ 'shop.ts': SHOP, 'tsconfig.json': '{}' });
    const turn = await startTurn(editor, read('shop.ts'), THREE_CHANGES);
    await expect(lens(editor, 'Drop')).toHaveCount(3);
    await editor.screenshot('review-1-proposal');

    await lens(editor, 'Drop').nth(1).click();
    await expect(lens(editor, 'Restore')).toBeVisible();
    await clickLineEnd(editor, 'return 30');
    for (const _ of '30;') await editor.page.keyboard.press('Backspace');
    await editor.page.keyboard.type('false;');
    await expect(editor.panel.locator('.approval .inserted')).toHaveText([/return 10/, /return false/]);
    await editor.screenshot('review-2-edited');
    expect(await editor.read('shop.ts')).toBe(SHOP);
    await lens(editor, 'Accept the proposal').click();

    const told = (await turn.finished()).at(-1);
    expect(await editor.read('shop.ts')).toBe(
      SHOP.replace('return 1', 'return 10').replace('return 3', 'return false'),
    );
    expect(told).toContain('return false');
    expect(told).toContain("Type 'boolean' is not assignable to type 'number'");
    await expect.poll(() => editor.tabs()).toEqual([]);
    await editor.screenshot('review-3-written');

    await rewind(editor, turn.message, 'Files and conversation');
    await expect(editor.dialog).toContainText('Revert shop.ts');
    await editor.screenshot('review-4-rewind');
    await answerDialog(editor, 'Restore');
    await expect.poll(() => editor.read('shop.ts')).toBe(SHOP);
    await expect(editor.panel.locator('.user')).toHaveCount(0);
  },
);

test('the whole review works from the keyboard, and opening it leaves focus in the chat', async ({ editor }) => {
  const { keyboard } = editor.page;
  await editor.write({ 'shop.ts': SHOP });
  const turn = await startTurn(editor, read('shop.ts'), THREE_CHANGES);
  await expect(lens(editor, 'Drop')).toHaveCount(3);
  await keyboard.type('still the draft');
  const draft = editor.panel.getByRole('textbox', { name: 'Message', exact: true });
  await expect(draft).toHaveValue('still the draft');

  await keyboard.press('Shift+Alt+V');
  await expect(proposal(editor)).toHaveClass(/focused/);
  for (const dropped of [1, 0, 1]) {
    await keyboard.press('Shift+Alt+X');
    await expect(lens(editor, 'Restore')).toHaveCount(dropped);
  }
  await keyboard.press('Shift+Alt+Y');
  await turn.finished();
  expect(await editor.read('shop.ts')).toBe(SHOP.replace('tea', 'coffee').replace('return 3', 'return 30'));
});

test('a proposal opens beside the file that the user is typing in', async ({ editor }) => {
  await editor.write({ 'shop.ts': SHOP, 'notes.txt': '' });
  const typing = Promise.withResolvers<void>();
  const turn = await startTurn(editor, { ...read('shop.ts'), hold: typing.promise }, THREE_CHANGES);
  await editor.show('notes.txt');
  await editor.page.locator('.editor-instance .view-lines').click();
  await editor.page.keyboard.type('before ');
  typing.resolve();
  await expect(proposal(editor)).toBeVisible();
  await editor.page.keyboard.type('after');
  await expect(editor.page.locator('.monaco-editor[data-uri$="notes.txt"]')).toContainText('before after');
  await editor.page.keyboard.press('Shift+Alt+N');
  expect((await turn.finished()).at(-1)).toMatch(/reject/i);
});

test('auto-save never writes a proposal, and a rejection carries feedback', async ({ editor }) => {
  await editor.settings({ 'files.autoSave': 'afterDelay', 'files.autoSaveDelay': 100 });
  await editor.write({ 'a.txt': 'old\n' });
  const { mtimeMs } = await stat(editor.path('a.txt'));
  const turn = await startTurn(editor, read('a.txt'), write('a.txt', 'new\n'));
  await clickLineEnd(editor, 'new');
  await editor.page.keyboard.type(' typed');
  await editor.page.waitForTimeout(2000);

  await titleButton(editor, 'Reject Proposal with Feedback…').click();
  await editor.page.locator('.quick-input-box input').fill('Use capitals.');
  await editor.page.keyboard.press('Enter');
  expect((await turn.finished()).at(-1)).toContain('Use capitals.');
  expect(await editor.read('a.txt')).toBe('old\n');
  expect((await stat(editor.path('a.txt'))).mtimeMs).toBe(mtimeMs);
});

test('closing the diff asks nothing, decides nothing and keeps the typing, untouched by save actions', async ({
  editor,
}) => {
  await editor.settings({ 'files.trimTrailingWhitespace': true, 'files.encoding': 'gbk' });
  await editor.write({ 'keep.txt': 'space  \r\nold\nend\r\n' });
  const turn = await startTurn(editor, read('keep.txt'), edit('keep.txt', ['old', 'new']));
  await clickLineEnd(editor, 'new');
  await editor.page.keyboard.type(' typed');
  await expect(proposal(editor)).toContainText('new typed');
  await expect(editor.page.locator('.tab.dirty')).toHaveCount(0);
  await editor.command('workbench.action.closeActiveEditor');
  await editor.command('workbench.action.closeSidebar');
  expect(await editor.tabs()).toEqual([]);

  await editor.command('glmAgent.review.accept');
  await expect(proposal(editor)).toContainText('new typed');
  await editor.command('workbench.action.closeActiveEditor');
  await editor.openChat();
  await editor.button('Open diff').click();
  await expect(proposal(editor)).toContainText('new typed');
  expect(await editor.read('keep.txt')).toBe('space  \r\nold\nend\r\n');
  await editor.button('Accept').click();
  await turn.finished();
  expect(await editor.read('keep.txt')).toBe('space  \r\nnew typed\nend\r\n');
});

test('a reload with an edit undecided leaves the file intact, and the chat goes on', async ({ editor }) => {
  await editor.write({ 'keep.txt': 'keep\n' });
  editor.zai.script(read('keep.txt'), write('keep.txt', 'gone\n'));
  await editor.send('Change it.');
  await expect(proposal(editor)).toBeVisible();
  await editor.reload();
  await editor.openChat();
  await expect(editor.panel.getByText('Change it.').first()).toBeVisible();
  await expect.poll(() => editor.tabs()).toEqual([]);
  await playTurn(editor);
  expect(await editor.read('keep.txt')).toBe('keep\n');
});

test('an edit is rebased over what the user saved meanwhile, and refused where the two collide', async ({ editor }) => {
  await editor.write({ 'a.txt': 'one\ntwo\n' });
  const turn = await startTurn(
    editor,
    read('a.txt'),
    edit('a.txt', ['one', 'ONE']),
    read('a.txt'),
    write('a.txt', 'all new\n'),
  );
  await expect(proposal(editor)).toContainText('ONE');
  await appendFile(editor.path('a.txt'), 'mine\n');
  await editor.button('Accept').click();
  await expect(proposal(editor)).toContainText('mine');
  await expect(editor.panel.locator('.approval')).toContainText('a.txt changed during the review');
  expect(await editor.read('a.txt')).toBe('one\ntwo\nmine\n');
  await editor.button('Accept').click();

  await expect(proposal(editor)).toContainText('all new');
  expect(await editor.read('a.txt')).toBe('ONE\ntwo\nmine\n');
  await editor.write({ 'a.txt': 'ONE\nmy two\nmine\n' });
  await editor.button('Accept').click();
  expect((await turn.finished()).at(-1)).toMatch(/changed/);
  expect(await editor.read('a.txt')).toBe('ONE\nmy two\nmine\n');
});

test('a new file exists only once it is accepted, as the user edited it', async ({ editor }) => {
  const turn = await startTurn(editor, write('文档 #1/说明 100%.txt', '你好\n'));
  await clickLineEnd(editor, '你好');
  await editor.page.keyboard.type('!');
  await editor.screenshot('review-new-file');
  expect(existsSync(editor.path('文档 #1'))).toBe(false);
  await editor.button('Accept').click();
  await turn.finished();
  expect(await editor.read('文档 #1/说明 100%.txt')).toBe('你好!\n');
});

test('a rewrite with a placeholder asks even where edits are accepted', async ({ editor }) => {
  const whole = Array.from({ length: 200 }, (_, index) => `const line${index} = ${index};\n`).join('');
  await editor.write({ 'big.js': whole });
  await useMode(editor, 'accept_edits');
  const turn = await startTurn(
    editor,
    read('big.js'),
    write('big.js', 'const line0 = 1;\n// ... rest of the file unchanged\n'),
  );
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText(/placeholder|lines/i);
  await editor.screenshot('review-placeholder');
  await editor.button('Reject').click();
  await turn.finished();
  expect(await editor.read('big.js')).toBe(whole);
});
