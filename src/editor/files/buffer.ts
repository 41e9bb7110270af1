import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { within } from '../../system/abort.ts';
import { toLf } from '../../system/text/lines.ts';
import { shortPath } from './documents.ts';
import { findHunks, linesOf } from '../../system/text/hunks.ts';

/** VS Code's file watcher usually reports a write within a tenth of this. */
const RELOAD_MS = 2000;

/** Edits only the lines that differ, as one undo step, so cursors and folds stay. False if the user typed meanwhile. */
export async function setBufferText(document: vscode.TextDocument, text: string): Promise<boolean> {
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
export async function checkSavable(document: vscode.TextDocument, text: string): Promise<void> {
  const name = shortPath(document.uri.fsPath);
  const { encoding } = document;
  if ((await vscode.workspace.decode(await vscode.workspace.encode(text, { encoding }), { encoding })) !== text) {
    throw new Error(t('{0} is open as {1}, which cannot hold the new text. Nothing was written.', name, encoding));
  }
}

/** Settles when VS Code has reloaded a document from disk, which it does as an edit that Ctrl+Z undoes. */
export async function whenReloaded(
  document: vscode.TextDocument,
  write: () => Promise<void>,
  text: string,
): Promise<void> {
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
