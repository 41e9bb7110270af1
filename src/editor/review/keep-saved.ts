import * as vscode from 'vscode';
import { PROPOSAL_SCHEME } from './proposal-files.ts';

const PAUSE_MS = 150;

/**
 * Saves an edited proposal, in memory, so that closing its tab asks nothing and loses nothing. `document.save()` would
 * run formatters under the user's hands. The command that does not run them works only on the active editor.
 */
export function keepProposalsSaved(isProposal: (tab: vscode.Tab) => boolean): vscode.Disposable {
  let timer: NodeJS.Timeout | undefined;
  const save = (): void => {
    const { activeTab } = vscode.window.tabGroups.activeTabGroup;
    if (activeTab?.isDirty && isProposal(activeTab))
      void vscode.commands.executeCommand('workbench.action.files.saveWithoutFormatting');
  };
  const saveSoon = (uri: vscode.Uri | undefined): void => {
    if (uri?.scheme !== PROPOSAL_SCHEME) return;
    clearTimeout(timer);
    timer = setTimeout(save, PAUSE_MS);
  };
  return vscode.Disposable.from(
    vscode.workspace.onDidChangeTextDocument(({ document }) => saveSoon(document.uri)),
    vscode.window.onDidChangeActiveTextEditor((editor) => saveSoon(editor?.document.uri)),
    { dispose: () => clearTimeout(timer) },
  );
}
