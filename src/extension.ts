import { config } from '@vscode/l10n';
import * as vscode from 'vscode';
import { registerActions } from './editor/actions/actions.ts';
import { Account } from './editor/account/account.ts';
import { type ChatFeature, registerChat } from './editor/chat/feature.ts';
import type { Debuggees } from './editor/debug/debuggees.ts';
import { EditorDebugger } from './editor/debug/debugger.ts';
import { keepChatInSight } from './editor/debug/keep-chat.ts';
import type { Started } from './editor/stand-ins.ts';
import { createWorkbench } from './editor/workbench.ts';

let chat: ChatFeature | undefined;

/** On first use. `extension-entry.ts` has run since the window started. */
export function activate(context: vscode.ExtensionContext, debuggees: Debuggees): Started {
  if (vscode.l10n.bundle) config({ contents: vscode.l10n.bundle });
  const account = new Account(context);
  const keys = (): Promise<string[]> => account.allKeys();
  const editorDebugger = new EditorDebugger(debuggees, context.globalState, keys);
  const workbench = createWorkbench(context, keys);
  workbench.debugger = editorDebugger;
  chat = registerChat(context, account, workbench, async (host) =>
    (await import('./agent/agent.ts')).createAgent(host),
  );
  const { chats, view } = chat;
  const keepChat = keepChatInSight(editorDebugger.broke, chats, () => view.reveal(false));
  context.subscriptions.push(workbench, editorDebugger, keepChat, account);
  registerActions(context, chat.api, editorDebugger);
  return { view };
}

export async function deactivate(): Promise<void> {
  await chat?.close();
}
