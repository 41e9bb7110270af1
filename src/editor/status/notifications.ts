import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { type Alert, watchForAlerts } from '../../client/chat/alerts.ts';
import type { Chats } from '../../client/chat/chats.ts';

/** `reveal` brings the active chat into sight. */
export function notifyOfChats(chats: Chats, reveal: () => Promise<void>): vscode.Disposable {
  async function notify({ chat, severity, text }: Alert): Promise<void> {
    if (!vscode.workspace.getConfiguration('glmAgent').get('notifications')) return;
    const show = severity === 'info' ? vscode.window.showInformationMessage : vscode.window.showWarningMessage;
    if (!(await show(withoutLinks(text), t('Open chat')))) return;
    // It may have been read and closed since.
    await chats.show(chat.address);
    await reveal();
  }
  return { dispose: watchForAlerts(chats, (alert) => void notify(alert)) };
}

/** VS Code turns `[text](command:…)` in a notification into a link that runs the command. */
export function withoutLinks(text: string): string {
  return text.replaceAll('](', '] (');
}
