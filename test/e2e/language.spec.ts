import { expect, test } from '../support/editor-test.ts';
import { call, edit, playTurn, proposal, startTurn, useMode, write } from '../support/editor-turns.ts';

const PROJECT = {
  'tsconfig.json': '{}',
  'lib.ts': '/** Twice as much. */\r\nexport function double(n: number): number {\n  return n * 2;\r\n}\r\n',
  'main.ts': "import { double } from './lib';\nexport const four = double(2);\nexport const old: string = 1;\n",
};
const language = (action: string, more: object) => call('language', { action, ...more });
const DOUBLE = { path: 'lib.ts', line: 2, symbol: 'double' };

test.beforeEach(async ({ editor }) => {
  await editor.write(PROJECT);
  await editor.reload();
});

test('the language server answers about files that were never opened, and a rename is reviewed', async ({ editor }) => {
  const turn = await startTurn(
    editor,
    language('references', DOUBLE),
    language('definition', { path: 'main.ts', line: 2, symbol: 'double' }),
    language('hover', DOUBLE),
    language('symbols', { path: 'main.ts' }),
    language('symbols', { symbol: 'double' }),
    language('problems', { path: 'main.ts' }),
    language('problems', { path: 'lib.ts' }),
    language('rename', { ...DOUBLE, new_name: 'twice' }),
  );
  await expect(proposal(editor)).toContainText(['twice', 'twice'], { timeout: 90_000 });
  await editor.screenshot('language-rename');
  expect(await editor.read('main.ts')).toBe(PROJECT['main.ts']);
  await editor.button('Accept').click();

  const [references, definition, hover, outline, found, broken, clean] = await turn.finished();
  expect(references).toContain('main.ts:2:21 export const four = double(2);');
  expect(definition).toContain('lib.ts:2:17');
  expect(hover).toContain('Twice as much.');
  expect(outline).toMatch(/four.*old/s);
  expect(found).toContain('lib.ts:2');
  expect(broken).toContain("main.ts:3:14 error: Type 'number' is not assignable");
  expect(clean).toBe('No problems.');
  for (const name of ['lib.ts', 'main.ts'])
    expect(await editor.read(name)).toBe(PROJECT[name].replaceAll('double', 'twice'));
  await expect.poll(() => editor.tabs()).toEqual([]);
});

test('an edit reports only the errors that it caused, in open callers too, and a missing server once', async ({
  editor,
}) => {
  await editor.show('main.ts');
  await expect(editor.page.locator('.squiggly-error')).toBeVisible({ timeout: 90_000 });
  await useMode(editor, 'accept_edits');
  const [harmless, breaking, unknown, again, prose] = await playTurn(
    editor,
    edit('main.ts', ['import', '// A new first line.\nimport']),
    edit('lib.ts', ['n: number', 'n: number, more: number']),
    write('script.rb', 'def broken(\n'),
    write('other.rb', 'def broken(\n'),
    write('notes.md', '# Notes\n'),
  );
  expect(harmless).not.toMatch(/not assignable|not checked/i);
  expect(breaking).toMatch(/main\.ts:3.*Expected 2 arguments/);
  expect(breaking).not.toContain('not assignable');
  expect(unknown).toMatch(/not checked.*ruby/i);
  expect([again, prose]).toEqual(['Created other.rb.', 'Created notes.md.']);

  await editor.write({ 'warm.json': '{ broken' });
  await editor.show('warm.json');
  await expect(editor.page.locator('.monaco-editor[data-uri$="warm.json"] .squiggly-error').first()).toBeVisible();
  const told = await playTurn(editor, write('data.json', '{ "a": 1 "b": 2 }'));
  expect(told.at(-1)).toMatch(/data\.json:1.*Expected comma/);
  expect(await editor.tabs()).toEqual(['main.ts', 'warm.json']);
});
