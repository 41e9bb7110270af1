import { config } from '@vscode/l10n';
import * as vscode from 'vscode';
import { registerActions } from './editor/actions/actions.ts';
import { Account } from './editor/account/account.ts';
import { type ChatFeature, registerChat } from './editor/chat/feature.ts';
import { createWorkbench } from './editor/workbench.ts';

let chat: ChatFeature | undefined;

export function activate(context: vscode.ExtensionContext): void {
  if (vscode.l10n.bundle) config({ contents: vscode.l10n.bundle });
  const account = new Account(context);
  const workbench = createWorkbench(context, () => account.allKeys());
  chat = registerChat(context, account, workbench, async (host) =>
    (await import('./agent/agent.ts')).createAgent(host),
  );
  context.subscriptions.push(workbench, account);
  registerActions(context, chat.api);
}

export async function deactivate(): Promise<void> {
  await chat?.close();
}
