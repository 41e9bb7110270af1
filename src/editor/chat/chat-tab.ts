import * as vscode from 'vscode';
import { settled } from '../files/settled.ts';
import { TAB_TYPE } from './view-ids.ts';

export function setInTab(inTab: boolean): Thenable<unknown> {
  return vscode.commands.executeCommand('setContext', 'glmAgent.inTab', inTab);
}

export function tabIsActive(): boolean {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  return input instanceof vscode.TabInputWebview && input.viewType.endsWith(TAB_TYPE);
}

/** Files and diffs then open beside the chat, not over it. */
export async function lockTabsGroup(): Promise<void> {
  if ((await settled(tabIsActive)) && vscode.window.tabGroups.activeTabGroup.tabs.length === 1)
    await vscode.commands.executeCommand('workbench.action.lockEditorGroup');
}

/** The last group stays when its tab closes, and locked it would take no file. */
export async function unlockEmptyGroup(): Promise<void> {
  await settled(() => !tabIsActive());
  if (vscode.window.tabGroups.activeTabGroup.tabs.length === 0)
    await vscode.commands.executeCommand('workbench.action.unlockEditorGroup');
}
