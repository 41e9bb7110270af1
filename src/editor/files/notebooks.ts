import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { within } from '../../system/abort.ts';
import { findHunks } from '../../system/text/hunks.ts';
import { canonicalPath, shortPath } from './documents.ts';
import { cellData, notebookJson, sourceOf, type CellJson } from './notebook-json.ts';

const RELOAD_MS = 2000;

export function openNotebooks(): vscode.NotebookDocument[] {
  return vscode.workspace.notebookDocuments.filter(
    ({ uri, isClosed, notebookType }) => uri.scheme === 'file' && !isClosed && notebookType === 'jupyter-notebook',
  );
}

export function findNotebook(path: string): vscode.NotebookDocument | undefined {
  return openNotebooks().find(({ uri }) => canonicalPath(uri.fsPath) === canonicalPath(path));
}

export function unsavedNotebook(path: string): vscode.NotebookDocument | undefined {
  const notebook = findNotebook(path);
  return notebook?.isDirty ? notebook : undefined;
}

/** Gives an unsaved notebook the cells of `json` and saves it. False, with nothing done, if it no longer is `expected`. */
export async function saveNotebook(
  notebook: vscode.NotebookDocument,
  json: string,
  expected: string,
): Promise<boolean> {
  const name = shortPath(notebook.uri.fsPath);
  const edit = await editBetween(notebook, expected, json).catch(() => undefined);
  if (!edit)
    throw new Error(t('{0} has unsaved changes, and this edit is to more than its cells. Save it first.', name));
  if (notebookJson(notebook) !== expected || !(await vscode.workspace.applyEdit(edit))) return false;
  if ((await notebook.save()) || !notebook.isDirty) return true;
  throw new Error(t('The edit is in the editor, but VS Code could not save {0}. Save it by hand.', name));
}

/** The commands that drop unsaved changes act on the active editor. */
export async function revertNotebook(notebook: vscode.NotebookDocument, close: boolean): Promise<void> {
  await vscode.window.showNotebookDocument(notebook);
  if (vscode.window.activeNotebookEditor?.notebook !== notebook)
    throw new Error(
      t('{0} is restored on disk, but its tab still has unsaved changes.', shortPath(notebook.uri.fsPath)),
    );
  await vscode.commands.executeCommand(
    close ? 'workbench.action.revertAndCloseActiveEditor' : 'workbench.action.files.revert',
  );
}

/** Settles when VS Code has reloaded a saved notebook from disk. */
export async function whenNotebookReloaded(
  notebook: vscode.NotebookDocument,
  write: () => Promise<void>,
): Promise<void> {
  let listener: vscode.Disposable | undefined;
  const reloaded = new Promise<void>((resolve) => {
    listener = vscode.workspace.onDidChangeNotebookDocument((event) => event.notebook === notebook && resolve());
  });
  try {
    await write();
    await within(RELOAD_MS, reloaded);
  } finally {
    listener?.dispose();
  }
}

/** A cell that stays is edited in place, so that it keeps running. Undefined where more than cells and their text differs. */
async function editBetween(
  notebook: vscode.NotebookDocument,
  oldJson: string,
  newJson: string,
): Promise<vscode.WorkspaceEdit | undefined> {
  const { cells: before, ...oldRest } = JSON.parse(oldJson) as { cells: CellJson[] };
  const { cells: after, ...newRest } = JSON.parse(newJson) as { cells: CellJson[] };
  if (JSON.stringify(oldRest) !== JSON.stringify(newRest)) return undefined;
  const [oldKeys, newKeys] = [before.map(allButSource), after.map(allButSource)];
  if (after.some((cell, index) => cell.outputs?.length && !oldKeys.includes(newKeys[index]!))) return undefined;

  const edit = new vscode.WorkspaceEdit();
  const hunks = await findHunks(oldKeys, newKeys);
  const staying = [...before.keys()].filter(
    (at) => !hunks.some(({ oldStart, oldEnd }) => at >= oldStart && at < oldEnd),
  );
  const stayed = after.filter((_, at) => !hunks.some(({ newStart, newEnd }) => at >= newStart && at < newEnd));
  for (const [index, cell] of stayed.entries()) {
    const origin = staying[index]!;
    const { document } = notebook.cellAt(origin);
    const all = document.validateRange(new vscode.Range(0, 0, document.lineCount, 0));
    if (sourceOf(cell) !== sourceOf(before[origin]!)) edit.replace(document.uri, all, sourceOf(cell));
  }
  const language: string = notebook.metadata.metadata?.language_info?.name ?? 'python';
  const replacements = hunks.toReversed().map(({ oldStart, oldEnd, newStart, newEnd }) => {
    const cells = after.slice(newStart, newEnd).map((cell) => {
      const data = cellData(cell, language);
      const movedFrom = oldKeys.indexOf(allButSource(cell));
      if (movedFrom < 0) return data;
      const { outputs, executionSummary } = notebook.cellAt(movedFrom);
      return Object.assign(data, { outputs: [...outputs], executionSummary });
    });
    return vscode.NotebookEdit.replaceCells(new vscode.NotebookRange(oldStart, oldEnd), cells);
  });
  if (replacements.length > 0) edit.set(notebook.uri, replacements);
  return edit;
}

function allButSource(cell: CellJson): string {
  return JSON.stringify({ ...cell, source: undefined });
}
