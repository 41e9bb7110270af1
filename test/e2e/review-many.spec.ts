import { existsSync } from 'node:fs';
import { expect, test } from '../support/editor-test.ts';
import { edit, playTurn, proposal, startTurn, titleButton, useMode, write } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { inEveryTheme } from '../support/themes.ts';

const FILES = { 'src/a.txt': 'one\ntwo\nthree\n', 'src/b.txt': 'tea\n' };
const THREE_FILES = {
  calls: [
    edit('src/a.txt', ['one', 'ONE']),
    edit('src/b.txt', ['tea', 'coffee']),
    edit('src/a.txt', ['three', 'THREE']),
    write('c.txt', 'new\n'),
  ].flatMap(({ calls }) => calls),
};

const side = (editor: EditorWindow, name: string) =>
  editor.page.locator(`.multiDiffEntry .editor.modified .monaco-editor[data-uri*="${name}"]`);
const lens = (editor: EditorWindow, name: string, title: string) =>
  side(editor, name).locator('.codelens-decoration a', { hasText: title });
const draft = (editor: EditorWindow) => editor.panel.getByRole('textbox', { name: 'Message', exact: true });

test(
  'three files are reviewed at once: a change is dropped, a file retyped and one skipped',
  { tag: '@main' },
  async ({ editor }) => {
    await editor.write(FILES);
    const turn = await startTurn(editor, THREE_FILES);
    await expect(lens(editor, 'a.txt', 'Drop')).toHaveCount(2);
    await expect(editor.button('Accept all')).toBeVisible();
    await expect.poll(() => draft(editor).evaluate(() => document.hasFocus())).toBe(true);
    await editor.page.keyboard.type('draft');
    await expect(draft(editor)).toHaveValue('draft');
    await inEveryTheme(editor, 'many-1');

    await lens(editor, 'a.txt', 'Drop').last().click();
    await expect(lens(editor, 'a.txt', 'Restore')).toBeVisible();
    await side(editor, 'b.txt').locator('.view-line', { hasText: 'coffee' }).click();
    await editor.page.keyboard.press('End');
    await editor.page.keyboard.type('!');
    await lens(editor, 'c.txt', 'Skip this file').click();
    await expect(editor.panel.getByRole('checkbox', { name: 'Include c.txt' })).not.toBeChecked();
    await expect(editor.button('Accept 2 of 3')).toBeVisible();
    await editor.screenshot('many-2-chosen');

    await expect(editor.page.locator('.tab.dirty')).toHaveCount(0);
    await editor.command('workbench.action.closeActiveEditor');
    await editor.button('Open diff').click();
    await expect(side(editor, 'b.txt')).toContainText('coffee!');
    for (const [name, text] of Object.entries(FILES)) expect(await editor.read(name)).toBe(text);
    await titleButton(editor, 'Accept Proposal').click();

    expect((await turn.finished()).at(-1)).toContain('rejected');
    expect([await editor.read('src/a.txt'), await editor.read('src/b.txt')]).toEqual([
      'ONE\ntwo\nthree\n',
      'coffee!\n',
    ]);
    expect(existsSync(editor.path('c.txt'))).toBe(false);
    await expect.poll(() => editor.tabs()).toEqual([]);
  },
);

test('several files take no focus from a user who types, and a reload leaves no dead tab', async ({ editor }) => {
  await editor.write({ ...FILES, 'notes.txt': '' });
  const typing = Promise.withResolvers<void>();
  await startTurn(editor, { ...THREE_FILES, hold: typing.promise });
  await editor.show('notes.txt');
  await editor.page.locator('.editor-instance .view-lines').click();
  await editor.page.keyboard.type('before ');
  // The model's reply has a shorter way to the extension than the keys have.
  await expect
    .poll(() => editor.evaluate((vscode) => vscode.window.activeTextEditor?.document.getText()))
    .toBe('before ');
  typing.resolve();
  const showAll = proposal(editor).locator('.codelens-decoration a', { hasText: 'Show all 3 files' });
  await expect(showAll).toBeVisible();
  await editor.page.keyboard.type('after');
  await expect(editor.page.locator('.monaco-editor[data-uri$="notes.txt"]')).toContainText('before after');
  await editor.command('workbench.action.files.save');
  await showAll.click();
  await expect(side(editor, 'b.txt')).toBeVisible();
  await editor.reloadKeepingLayout();
  await editor.openChat();
  await expect.poll(() => editor.tabs()).toEqual(['notes.txt']);
});

test('in written work, one change is reverted and two comments go as the next message', async ({ editor }) => {
  await editor.write(FILES);
  await useMode(editor, 'accept_edits');
  await playTurn(editor, THREE_FILES);
  await editor.button('Show all changes').click();
  await lens(editor, 'a.txt', 'Revert this change').last().click();
  await expect.poll(() => editor.read('src/a.txt')).toBe('ONE\ntwo\nthree\n');
  await expect(lens(editor, 'a.txt', 'Revert this change')).toHaveCount(1);

  for (const [name, line, text] of [
    ['a.txt', 'ONE', 'Why capitals?'],
    ['c.txt', 'new', 'Say more.'],
  ]) {
    await side(editor, name).locator('.view-line', { hasText: line }).hover();
    await side(editor, name).locator('.comment-range-glyph.line-hover').click();
    await expect(side(editor, name).locator('.comment-form .monaco-editor.focused')).toBeVisible();
    await editor.page.keyboard.type(text);
    await side(editor, name).getByRole('button', { name: 'Add Comment' }).click();
    await expect(editor.panel.locator('.composer .chip', { hasText: `${name}:1 ${text}` })).toBeVisible();
  }
  await editor.screenshot('many-3-comments');
  editor.zai.script({ text: 'Noted.' });
  await titleButton(editor, 'Send Comments').click();
  await editor.answered('Noted.');
  const told = JSON.stringify(editor.zai.requests.at(-1).messages.slice(-2));
  for (const text of ['src/a.txt:1\\n> ONE\\n\\nWhy capitals?', 'Say more.', 'reverted one'])
    expect(told).toContain(text);
  await expect(editor.page.locator('.review-widget')).toHaveCount(0);
});

test('the chat moves to a tab with its draft, has diffs open beside it, outlives a reload and moves back', async ({
  editor,
}) => {
  await editor.write(FILES);
  await editor.show('src/b.txt');
  await editor.openChat();
  await draft(editor).fill('half a thought');
  await editor.command('glmAgent.openInEditor');
  await expect(editor.page.getByText('The chat is open in an editor tab.')).toBeVisible();
  await expect(editor.page.locator('iframe.webview')).toHaveCount(1);
  await expect(draft(editor)).toHaveValue('half a thought');
  await expect(editor.panel.locator('.composer .chip')).toContainText('b.txt');

  const turn = await startTurn(editor, THREE_FILES);
  await expect(side(editor, 'b.txt')).toBeVisible();
  await editor.screenshot('many-4-tab');
  await editor.button('Accept all').click();
  await turn.finished();
  expect(await editor.read('src/a.txt')).toBe('ONE\ntwo\nTHREE\n');

  await editor.reloadKeepingLayout();
  await expect(editor.page.getByText('The chat is open in an editor tab.')).toBeVisible();
  await expect(editor.panel.getByText(turn.message).first()).toBeVisible();
  await editor.command('glmAgent.openInSideBar');
  await expect.poll(() => editor.tabs()).toEqual(['b.txt']);
  await expect(editor.panel.getByText(turn.message).first()).toBeVisible();
});

test("a chat's tab is not taken for a review whose title it shares", async ({ editor }) => {
  await editor.write(FILES);
  editor.zai.title = 'Proposed changes to the tea';
  await editor.openChat();
  await editor.command('glmAgent.openInEditor');
  await expect(editor.page.getByText('The chat is open in an editor tab.')).toBeVisible();
  await playTurn(editor);
  await expect.poll(() => editor.tabs()).toEqual([editor.zai.title]);
  const turn = await startTurn(editor, edit('src/b.txt', ['tea', 'coffee']));
  await expect(proposal(editor)).toBeVisible();
  await editor.button('Accept').click();
  await expect.poll(() => editor.tabs()).toEqual([editor.zai.title]);
  await turn.finished();
  await editor.command('glmAgent.openInSideBar');
});
