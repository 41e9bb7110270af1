import * as vscode from 'vscode';
import { settled } from '../files/settled.ts';

/** A file, or a chat in a tab, may bear any title. */
const OTHER_TABS = [
  vscode.TabInputText,
  vscode.TabInputTextDiff,
  vscode.TabInputWebview,
  vscode.TabInputCustom,
  vscode.TabInputNotebook,
  vscode.TabInputNotebookDiff,
  vscode.TabInputTerminal,
];

export interface MultiDiffRow {
  file: vscode.Uri;
  left: vscode.Uri;
  right: vscode.Uri;
}

/** It opens in the active group, and takes focus. */
export async function openMultiDiff(title: string, rows: MultiDiffRow[]): Promise<void> {
  const resources = rows.map(({ file, left, right }) => [file, left, right]);
  await vscode.commands.executeCommand('vscode.changes', title, resources);
  await settled(() => tabsInSight().some((tab) => isMultiDiffOf(tab, title)));
}

/**
 * The stable API has no type for such a tab, so it is known by its title, to which VS Code adds a count. `holds` tells
 * two with one title apart, where the editor lists their files.
 */
export function isMultiDiffOf(
  { label, input }: vscode.Tab,
  title: string,
  holds?: (uri: vscode.Uri) => boolean,
): boolean {
  if (!label.startsWith(title) || OTHER_TABS.some((kind) => input instanceof kind)) return false;
  const [first] = (input as { textDiffs?: vscode.TabInputTextDiff[] } | undefined)?.textDiffs ?? [];
  return first && holds ? holds(first.modified) : true;
}

/** The tab on top of each group, that of the active group first. */
export function tabsInSight(): vscode.Tab[] {
  const { activeTabGroup, all } = vscode.window.tabGroups;
  return [activeTabGroup, ...all].flatMap(({ activeTab }) => activeTab ?? []);
}
