import * as vscode from 'vscode';

/** As it looks while nothing goes on. */
export function showStatusItem(): vscode.StatusBarItem {
  const item = vscode.window.createStatusBarItem('glmAgent.status', vscode.StatusBarAlignment.Right);
  item.name = 'GLM Agent';
  item.command = 'glmAgent.openChat';
  item.text = '$(sparkle) GLM';
  item.tooltip = 'GLM Agent';
  item.show();
  return item;
}
