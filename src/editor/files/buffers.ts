import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { within } from '../../system/abort.ts';
import { toLf } from '../../system/text/lines.ts';
import type { Buffers } from '../../workspace/ports.ts';
import {
  canonicalPath,
  closeTabs,
  editorUri,
  encodingHint,
  findDocument,
  openDocuments,
  shortPath,
  tabsOf,
} from './documents.ts';
import { notebookJson } from './notebook-json.ts';
import { findNotebook, revertNotebook, saveNotebook, unsavedNotebook, whenNotebookReloaded } from './notebooks.ts';
import { findHunks, linesOf } from '../../system/text/hunks.ts';

/** VS Code's file watcher usually reports a write within a tenth of this. */
const RELOAD_MS = 2000;

/** VS Code's documents and notebooks, as the workspace layer sees them. */
export const editorBuffers: Buffers = {
  unsaved(path) {
    const notebook = unsavedNotebook(path);
    return notebook ? notebookJson(notebook) : unsavedDocument(path)?.getText();
  },

  encoding: (path) => encodingHint(path),

  async save(path, text, expected) {
    const notebook = unsavedNotebook(path);
    if (notebook) return saveNotebook(notebook, text, expected);
    const document = unsavedDocument(path);
    if (!document) return false;
    await checkSavable(document, text);
    if (document.getText() !== expected || !(await setBufferText(document, text))) return false;
    if ((await document.save()) || !document.isDirty) return true;
    throw new Error(t('The edit is in the editor, but VS Code could not save {0}. Save it by hand.', shortPath(path)));
  },

  reloadAfter(path, text, write) {
    const notebook = findNotebook(path);
    if (notebook) return whenNotebookReloaded(notebook, write);
    const document = findDocument(path);
    return document ? whenReloaded(document, write, text) : write();
  },

  async discard(path, deleted) {
    const notebook = unsavedNotebook(path);
    if (notebook) await revertNotebook(notebook, deleted);
    const document = unsavedDocument(path);
    if (document) await revertBuffer(document, deleted);
    if (deleted) await closeTabs(tabsOf(editorUri(path)));
  },
};

function unsavedDocument(path: string): vscode.TextDocument | undefined {
  return openDocuments().find(({ isDirty, uri }) => isDirty && canonicalPath(uri.fsPath) === canonicalPath(path));
}

/** A save would run formatters over the restored text. The commands that drop unsaved changes act on the active editor. */
async function revertBuffer(document: vscode.TextDocument, close: boolean): Promise<void> {
  await vscode.window.showTextDocument(document);
  if (vscode.window.activeTextEditor?.document !== document)
    throw new Error(
      t('{0} is restored on disk, but its tab still has unsaved changes.', shortPath(document.uri.fsPath)),
    );
  await vscode.commands.executeCommand(
    close ? 'workbench.action.revertAndCloseActiveEditor' : 'workbench.action.files.revert',
  );
}

/** Edits only the lines that differ, as one undo step, so cursors and folds stay. False if the user typed meanwhile. */
async function setBufferText(document: vscode.TextDocument, text: string): Promise<boolean> {
  const { version } = document;
  const lines = linesOf(text);
  const edit = new vscode.WorkspaceEdit();
  for (const { oldStart, oldEnd, newStart, newEnd } of await findHunks(linesOf(document.getText()), lines)) {
    const range = document.validateRange(new vscode.Range(oldStart, 0, oldEnd, 0));
    edit.replace(document.uri, range, lines.slice(newStart, newEnd).join(''));
  }
  return document.version === version && (edit.size === 0 || vscode.workspace.applyEdit(edit));
}

/** VS Code saves what its encoding cannot hold as "?". */
async function checkSavable(document: vscode.TextDocument, text: string): Promise<void> {
  const name = shortPath(document.uri.fsPath);
  const { encoding } = document;
  if ((await vscode.workspace.decode(await vscode.workspace.encode(text, { encoding }), { encoding })) !== text) {
    throw new Error(t('{0} is open as {1}, which cannot hold the new text. Nothing was written.', name, encoding));
  }
}

/** Settles when VS Code has reloaded a document from disk, which it does as an edit that Ctrl+Z undoes. */
async function whenReloaded(document: vscode.TextDocument, write: () => Promise<void>, text: string): Promise<void> {
  let listener: vscode.Disposable | undefined;
  const reloaded = new Promise<void>((resolve) => {
    listener = vscode.workspace.onDidChangeTextDocument((event) => event.document === document && resolve());
  });
  try {
    await write();
    if (toLf(document.getText()) !== toLf(text)) await within(RELOAD_MS, reloaded);
  } finally {
    listener?.dispose();
  }
}
