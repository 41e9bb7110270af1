import * as vscode from 'vscode';
import type { Debugger } from '../../client/workbench.ts';
import type { ChatApi } from '../chat/api.ts';
import { addFiles, codeActions } from './code-actions.ts';
import { explainStop } from './debug-stop.ts';
import { generateCommitMessage, reviewChanges } from './git-actions.ts';
import { explainTerminal } from './terminal-selection.ts';

/** The palette and menu entries that start from the editor. */
export function registerActions(context: vscode.ExtensionContext, chat: ChatApi, editorDebugger: Debugger): void {
  const actions: Record<string, (...args: never[]) => Promise<void>> = {
    ...codeActions(chat),
    addFile: (uri?: vscode.Uri, all?: vscode.Uri[]) => addFiles(chat, Array.isArray(all) ? all : [uri]),
    explainTerminal: () => explainTerminal(chat),
    explainStop: () => explainStop(chat, editorDebugger),
    reviewChanges: (source?: vscode.SourceControl) => reviewChanges(chat, source?.rootUri),
    generateCommitMessage: (source?: vscode.SourceControl) => generateCommitMessage(chat, source?.rootUri),
  };
  for (const [name, run] of Object.entries(actions)) {
    context.subscriptions.push(
      vscode.commands.registerCommand(`glmAgent.${name}`, (...args: never[]) =>
        run(...args).catch((error: Error) => void vscode.window.showWarningMessage(error.message)),
      ),
    );
  }
}
