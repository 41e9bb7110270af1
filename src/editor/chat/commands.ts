import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { History } from '../../client/chat/history.ts';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import { openMemory } from '../../workspace/setup/memory.ts';
import { connectionInUse } from '../account/connection-commands.ts';
import { chatFolders } from '../files/folders.ts';
import { showMcpServers } from '../pickers/mcp-picker.ts';
import { selectAgent, selectMode, selectModel } from '../pickers/option-pickers.ts';
import { manageRules } from '../pickers/rules-picker.ts';
import { newChatInWorktree, pickWorktree } from '../worktrees/worktree-commands.ts';
import type { ChatParts } from './parts.ts';

export function registerCommands(parts: ChatParts): vscode.Disposable {
  const { account, chats, connections, history, outputs, quota, view } = parts;

  async function newChat(agentId: string | undefined): Promise<void> {
    if (agentId) await Promise.all([chats.show({ agentId }), view.reveal(true)]);
  }

  const commands: Record<string, () => unknown> = {
    openChat: () => view.reveal(true),
    openInEditor: () => view.moveToTab(),
    openInWindow: () => view.moveToWindow(),
    openInSideBar: () => view.moveToSideBar(),
    newChat: () => newChat(chats.agentForNewChat),
    newWorktreeChat: () => newChatInWorktree(parts),
    showWorktrees: () => pickWorktree(parts),
    selectAgent: async () => newChat(await selectAgent(chats)),
    selectModel: () => selectModel(chats.active),
    selectMode: () => selectMode(chats.active),
    stop: () => {
      for (const chat of chats.active.turns.state === 'idle' ? chats.all : [chats.active]) chat.stop();
    },
    showHistory: async () => {
      await view.reveal(true);
      view.post({ type: 'showHistory' });
    },
    showTimeline: async () => {
      await view.reveal(true);
      view.post({ type: 'showTimeline' });
    },
    exportChat: () => exportChat(history, chats.active.address.sessionId),
    setApiKey: () => connections.setKey(),
    clearApiKey: () => connections.clearKey(),
    addConnection: () => connections.add(),
    manageConnections: () => connections.manage(),
    checkConnection: () => connections.check(),
    openSettings: () => vscode.commands.executeCommand('workbench.action.openSettings', 'glmAgent.'),
    manageRules: () => manageRules(chats.link(BUILT_IN_AGENT), chatFolders().cwd),
    editMemory: async () => {
      if (!vscode.workspace.workspaceFolders?.length)
        throw new Error(t('No folder is open. Open the project that this is for.'));
      await vscode.window.showTextDocument(vscode.Uri.file(await openMemory(process.env, chatFolders().cwd)));
    },
    showMcpServers: async () => {
      // Servers start with a chat.
      await chats.active.open();
      await showMcpServers(chats.link(BUILT_IN_AGENT), chats.active.cwd, {
        showOutput: (text) => outputs.show(text),
        async showChat() {
          if (chats.active.link !== chats.link(BUILT_IN_AGENT)) await chats.show({ agentId: BUILT_IN_AGENT });
          await Promise.all([view.reveal(false), chats.active.open()]);
          return chats.active.sessionId;
        },
      });
    },
    showUsage: () => quota.show(connectionInUse(chats, account).connection),
    showLogs: () => outputs.log.show(),
    showAcpTraffic: () => outputs.showTraffic(),
  };

  return vscode.Disposable.from(
    ...Object.entries(commands).map(([name, run]) =>
      vscode.commands.registerCommand(`glmAgent.${name}`, async () => {
        try {
          await run();
        } catch (error) {
          outputs.report(error);
        }
      }),
    ),
  );
}

/** Opens the chat as an unsaved Markdown document. */
export async function exportChat(history: History, sessionId: string | undefined): Promise<void> {
  if (!sessionId) throw new Error(t('This chat has no messages to export yet.'));
  const content = await history.export(sessionId);
  await vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ language: 'markdown', content }));
}
