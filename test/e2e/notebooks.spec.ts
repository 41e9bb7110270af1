import { expect, test } from '../support/editor-test.ts';
import {
  answerDialog,
  call,
  edit,
  playTurn,
  proposal,
  read,
  startTurn,
  titleButton,
  useMode,
} from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { SALES, SALES_CELLS } from '../support/notebooks.ts';

const CHANGES = [
  ['rate = 0.1', 'rate = 0.2'],
  ['plot(total)\n', 'plot(total)\n# %% [markdown]\nThe rate has doubled.\n'],
] as [string, string][];

function openNotebook(editor: EditorWindow, name: string) {
  return editor.evaluate(async (vscode, file) => {
    await vscode.window.showNotebookDocument(await vscode.workspace.openNotebookDocument(vscode.Uri.file(file)));
  }, editor.path(name));
}

function shown(editor: EditorWindow, name: string) {
  return editor.evaluate(async (vscode, file) => {
    const notebook = vscode.workspace.notebookDocuments.find(({ uri }) => uri.fsPath === file);
    return { isDirty: notebook.isDirty, cells: notebook.getCells().map(({ document }) => document.getText()) };
  }, editor.path(name));
}

function typeIntoFirstCell(editor: EditorWindow, name: string, text: string) {
  return editor.evaluate(
    async (vscode, { file, typed }) => {
      const notebook = vscode.workspace.notebookDocuments.find(({ uri }) => uri.fsPath === file);
      const change = new vscode.WorkspaceEdit();
      change.insert(notebook.cellAt(0).document.uri, new vscode.Position(0, 2), typed);
      await vscode.workspace.applyEdit(change);
    },
    { file: editor.path(name), typed: text },
  );
}

test('a notebook is reviewed and compared as cell text, and its open editor follows', async ({ editor }) => {
  await editor.write({ 'sales.ipynb': SALES });
  await openNotebook(editor, 'sales.ipynb');
  const turn = await startTurn(editor, read('sales.ipynb'), edit('sales.ipynb', ...CHANGES));
  await expect(proposal(editor)).toContainText('The rate has doubled.');
  await expect(proposal(editor)).not.toContainText('cell_type');
  await expect(proposal(editor).locator('.codelens-decoration a', { hasText: 'Drop' })).toHaveCount(2);
  await editor.screenshot('notebook-review');
  await titleButton(editor, 'Accept Proposal').click();
  await turn.finished();

  const { cells } = JSON.parse(await editor.read('sales.ipynb'));
  expect(cells.slice(0, 3)).toEqual(JSON.parse(SALES.replace('0.1', '0.2')).cells);
  await expect.poll(async () => (await shown(editor, 'sales.ipynb')).cells.at(-1)).toBe('The rate has doubled.');
  await expect.poll(() => editor.tabs()).toEqual(['sales.ipynb']);

  await editor.panel.getByRole('button', { name: /1 file changed/ }).click();
  await editor.button('Show all changes').click();
  await expect(editor.page.locator('.multiDiffEntry')).toContainText('# %% [markdown]');
  await editor.screenshot('notebook-changes');
});

test('unsaved cells are read, searched, kept through an edit, and brought back by undo', async ({ editor }) => {
  const name = 'unsaved.ipynb';
  await editor.write({ [name]: SALES });
  await openNotebook(editor, name);
  await typeIntoFirstCell(editor, name, 'My ');
  await expect.poll(async () => (await shown(editor, name)).isDirty).toBe(true);
  await useMode(editor, 'accept_edits');
  const told = await playTurn(editor, read(name), call('search_files', { pattern: 'My' }), edit(name, ...CHANGES));
  expect(told[0]).toMatch(/2\|# My 销售 report[^]*> total 10\.0[^]*A plot/);
  expect(told[1]).toBe(`${name}\n2|# My 销售 report`);
  expect(told[2]).not.toMatch(/formatter|not written/);
  const mine = SALES.replace('# 销售', '# My 销售');
  const { cells } = JSON.parse(await editor.read(name));
  expect(cells).toEqual([
    // VS Code clears the count of a cell whose text changes, as it does when the user types.
    ...JSON.parse(mine.replace('0.1', '0.2').replace('"execution_count": 1', '"execution_count": null')).cells,
    { cell_type: 'markdown', id: expect.any(String), metadata: {}, source: ['The rate has doubled.'] },
  ]);
  await editor.screenshot('notebook-unsaved');

  await typeIntoFirstCell(editor, name, 'Later ');
  await editor.button('Revert all').click();
  await answerDialog(editor, 'Restore');
  const merged = (text: string) => text.replace('# 销售', '# Later My 销售');
  await expect.poll(() => editor.read(name)).toBe(merged(SALES));
  await expect
    .poll(() => shown(editor, name))
    .toEqual({
      isDirty: false,
      cells: SALES_CELLS.map(({ source }) => merged(source.join(''))),
    });
});
