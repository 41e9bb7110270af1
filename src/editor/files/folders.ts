import * as vscode from 'vscode';
import type { Folders } from '../../client/chat/chat.ts';
import { noFolder } from '../../system/folders.ts';

export function workspaceRoots(): string[] {
  return (vscode.workspace.workspaceFolders ?? [])
    .filter(({ uri }) => uri.scheme === 'file')
    .map(({ uri }) => uri.fsPath);
}

export function chatFolders(): Folders {
  const [cwd = noFolder(process.env), ...additionalDirectories] = workspaceRoots();
  return { cwd, additionalDirectories };
}
