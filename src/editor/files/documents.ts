import { realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as vscode from 'vscode';

/** The same for every spelling of one file: through links, and with either case of a drive letter. */
export function canonicalPath(path: string): string {
  try {
    return vscode.Uri.file(realpathSync.native(path)).fsPath;
  } catch {
    // A file that is not there, yet or any more, still lies in a folder that a link may lead to.
    return dirname(path) === path ? vscode.Uri.file(path).fsPath : join(canonicalPath(dirname(path)), basename(path));
  }
}

export function openDocuments(): vscode.TextDocument[] {
  return vscode.workspace.textDocuments.filter((document) => document.uri.scheme === 'file' && !document.isClosed);
}

/** The open document of a file. Of several names for it, one with unsaved changes comes first. */
export function findDocument(path: string): vscode.TextDocument | undefined {
  const wanted = canonicalPath(path);
  const matches = openDocuments().filter((document) => canonicalPath(document.uri.fsPath) === wanted);
  return matches.find((document) => document.isDirty) ?? matches[0];
}

/** The URI under which the editor knows a file, whose workspace folder may lie behind a link. */
export function editorUri(path: string): vscode.Uri {
  const open = findDocument(path);
  if (open) return open.uri;
  const uri = vscode.Uri.file(path);
  if (vscode.workspace.getWorkspaceFolder(uri)) return uri;
  for (const folder of vscode.workspace.workspaceFolders ?? []) {
    const root = `${vscode.Uri.file(canonicalPath(folder.uri.fsPath)).path}/`;
    if (uri.path.startsWith(root)) return vscode.Uri.joinPath(folder.uri, uri.path.slice(root.length));
  }
  return uri;
}

export function shortPath(path: string): string {
  return vscode.workspace.asRelativePath(editorUri(path));
}

/** The encoding that the user chose for this file or for all, unless it is UTF-8. */
export function encodingHint(path: string, document = findDocument(path)): string | undefined {
  const setting = vscode.workspace.getConfiguration('files', document ?? editorUri(path)).get<string>('encoding');
  return [document?.encoding, setting].find((encoding) => encoding && encoding !== 'utf8');
}

export function allTabs(): vscode.Tab[] {
  return vscode.window.tabGroups.all.flatMap((group) => group.tabs);
}

/** The file of a text or notebook tab, or the right side of a diff. */
export function tabUri({ input }: vscode.Tab): vscode.Uri | undefined {
  if (input instanceof vscode.TabInputText || input instanceof vscode.TabInputNotebook) return input.uri;
  return input instanceof vscode.TabInputTextDiff ? input.modified : undefined;
}

export function tabsOf(uri: vscode.Uri): vscode.Tab[] {
  return allTabs().filter((tab) => tabUri(tab)?.toString() === uri.toString());
}

/** Closes tabs without moving focus. One that has already gone is no error. */
export async function closeTabs(tabs: vscode.Tab[]): Promise<void> {
  await Promise.allSettled(tabs.map(async (tab) => vscode.window.tabGroups.close(tab, true)));
}

/** The active text editor or, while a page such as the chat's tab has focus, the first file in sight. */
export function editorAtWork(): vscode.TextEditor | undefined {
  const { activeTextEditor, visibleTextEditors, tabGroups } = vscode.window;
  if (!(tabGroups.activeTabGroup.activeTab?.input instanceof vscode.TabInputWebview)) return activeTextEditor;
  return visibleTextEditors.find(({ document, viewColumn }) => viewColumn && document.uri.scheme === 'file');
}
