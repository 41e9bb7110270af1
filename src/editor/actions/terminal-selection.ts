import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { ChatApi } from '../chat/api.ts';

export async function explainTerminal(chat: ChatApi): Promise<void> {
  const text = await copyFromTerminal('workbench.action.terminal.copySelection');
  if (!text.trim()) throw new Error(t('Select some text in a terminal first.'));
  await chat.send(t('Explain this terminal output, and how to fix any error in it.'), [
    { kind: 'text', label: t('Terminal selection'), text },
  ]);
}

/** VS Code has no stable API for a terminal's text, so it goes by way of the clipboard, whose text is put back. */
export async function copyFromTerminal(copyCommand: string): Promise<string> {
  if (!vscode.window.activeTerminal) return '';
  const { clipboard } = vscode.env;
  const before = await clipboard.readText();
  try {
    await clipboard.writeText('');
    await vscode.commands.executeCommand(copyCommand);
    return await clipboard.readText();
  } finally {
    await clipboard.writeText(before);
  }
}
