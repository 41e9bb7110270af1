import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chat } from '../../client/chat/chat.ts';
import { applyWorktree, discardWorktree, showWorktreeChanges, undoApply } from '../../client/chat/worktree-actions.ts';
import type { WorktreeAction } from '../../protocol/panel.ts';
import type { ChatParts } from '../chat/parts.ts';
import { editorUri } from '../files/documents.ts';
import { chooseForConflicts, confirmDiscard } from './dialogs.ts';

/** More tabs than this would bury the user. The chat lists the rest. */
const OPENED_CONFLICTS = 5;

export async function newChatInWorktree({ chats, view }: ChatParts): Promise<void> {
  const progress = { location: vscode.ProgressLocation.Notification, title: t('Creating a worktree…') };
  await vscode.window.withProgress(progress, () => chats.showInWorktree(chats.agentForNewChat));
  await view.reveal(true);
}

/** Also the way to a worktree whose chat was deleted. */
export async function pickWorktree({ chats, history, view }: ChatParts): Promise<void> {
  const records = chats.options.workbench.workspace.worktrees.list(chats.options.folders().cwd);
  if (records.length === 0)
    throw new Error(t('This project has no worktree. Start one with "New Chat in a Worktree".'));
  const { entries } = await history.list('');
  const items = records.map((record) => ({
    record,
    label: `$(git-branch) ${record.branch}`,
    description: record.chat
      ? entries.find(({ sessionId }) => sessionId === record.chat?.sessionId)?.title
      : t('No chat'),
    detail: record.folder,
  }));
  const picked = await vscode.window.showQuickPick(items, { title: t('Worktrees'), matchOnDescription: true });
  if (!picked) return;
  const { chat, id } = picked.record;
  await Promise.all([chats.show(chat ?? { agentId: chats.agentForNewChat, worktreeId: id }), view.reveal(true)]);
}

export function actOnWorktree(chat: Chat, action: WorktreeAction): Promise<void> {
  switch (action) {
    case 'show':
      return showWorktreeChanges(chat);
    case 'apply':
      return apply(chat);
    case 'undoApply':
      return undoApply(chat);
    case 'discard':
      return discardWorktree(chat, confirmDiscard);
  }
}

async function apply(chat: Chat): Promise<void> {
  const applied = await applyWorktree(chat, (proposed) =>
    chooseForConflicts(proposed, async () => chat.workbench.changes.show(await proposed.compare(), true)),
  );
  for (const path of applied?.marked.slice(0, OPENED_CONFLICTS) ?? []) {
    const document = await vscode.workspace.openTextDocument(editorUri(path));
    const marker = document.positionAt(Math.max(0, document.getText().search(/^<{7} /m)));
    await vscode.window.showTextDocument(document, { preview: false, selection: new vscode.Range(marker, marker) });
  }
}
