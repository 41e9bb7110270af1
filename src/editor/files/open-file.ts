import { existsSync, statSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { workspaceRoots } from './folders.ts';
import type { WorkspaceIndex } from '../attachments/workspace-index.ts';

/** Opens a file that the chat names, which may be by only the end of its path. */
export async function openFile(index: WorkspaceIndex, path: string, line: number | undefined): Promise<void> {
  const direct = (isAbsolute(path) ? [path] : workspaceRoots().map((root) => join(root, path))).filter((each) =>
    existsSync(each),
  );
  const paths = direct.length > 0 ? direct : (await index.get()).endingIn(path);
  if (paths.length === 0) throw new Error(t('{0} is not in this workspace.', path));
  const choices = paths.map((each) => ({ label: vscode.workspace.asRelativePath(each), uri: vscode.Uri.file(each) }));
  const { uri } = (choices.length === 1 ? choices[0] : await vscode.window.showQuickPick(choices)) ?? {};
  if (!uri) return;
  const selection = line ? new vscode.Range(line - 1, 0, line - 1, 0) : undefined;
  if (statSync(uri.fsPath).isDirectory()) await vscode.commands.executeCommand('revealInExplorer', uri);
  else await vscode.commands.executeCommand('vscode.open', uri, { selection });
}
