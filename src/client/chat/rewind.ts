import { t } from '@vscode/l10n';
import type { Item } from '../../protocol/panel-items.ts';
import type { RewindScope } from '../../protocol/panel-state.ts';
import type { Chat } from './chat.ts';
import { toMessage } from './view/content.ts';
import { checkSize } from './outbox.ts';

const STALE_FILES = 'Your earlier view of them is out of date: read a file again before you rely on it or edit it.';

/** Goes back to just before a user message, which returns to the draft. */
export async function rewind(chat: Chat, messageId: string, scope: RewindScope): Promise<void> {
  const sessionId = idleSession(chat);
  const message = toMessage(chat.view.transcript.blocksOf(messageId));
  if (scope !== 'conversation') {
    if (!(await chat.workbench.changes.restore(sessionId, messageId))) return;
    const quoted = JSON.stringify(message.text.slice(0, 100));
    note(
      chat,
      `The user restored the files that you changed to how they were before the message ${quoted}. ${STALE_FILES}`,
    );
    chat.outbox.set({ undoable: (await chat.workbench.changes.canUndoRestore(sessionId)) ? 'files' : null });
  }
  if (scope === 'files') return;
  await dropFrom(chat, messageId);
  chat.outbox.takeBack(message);
  chat.outbox.set({ undoable: scope === 'both' && chat.outbox.undoable ? 'both' : 'conversation' });
}

export async function undoRewind(chat: Chat): Promise<void> {
  const sessionId = idleSession(chat);
  const scope = chat.outbox.undoable;
  if (scope === 'files' || scope === 'both') {
    if (!(await chat.workbench.changes.undoRestore(sessionId))) return;
    note(chat, `The user undid their last restore of files, so your changes are back. ${STALE_FILES}`);
  }
  chat.outbox.set({ undoable: null });
  if (scope === 'conversation' || scope === 'both') {
    await chat.link.request('_glm/undo_rewind', { sessionId });
    await chat.reopen();
    // The message that the rewind made the draft is back in its place.
    const isDraft = (item: Item): boolean => item.kind === 'user' && item.text === chat.outbox.draft.text;
    if (chat.view.transcript.items.some(isDraft)) chat.outbox.replaceDraft({ text: '', attachments: [] });
  }
}

export async function revert(chat: Chat, path: string | undefined): Promise<void> {
  if (!(await chat.workbench.changes.revert(idleSession(chat), path))) return;
  note(
    chat,
    `The user reverted ${path ? `your changes to ${path}` : 'all the files that you changed in this chat'}. ${STALE_FILES}`,
  );
  chat.outbox.set({ undoable: 'files' });
}

/** Replaces a message and all after it. Files stay as they are. */
export async function resend(chat: Chat, messageId: string, text: string): Promise<void> {
  const message = { ...toMessage(chat.view.transcript.blocksOf(messageId)), text };
  try {
    checkSize(message);
    await dropFrom(chat, messageId);
  } catch (error) {
    chat.outbox.takeBack(message);
    throw error;
  }
  chat.turns.send(message);
}

async function dropFrom(chat: Chat, messageId: string): Promise<void> {
  await chat.link.request('_glm/rewind', { sessionId: idleSession(chat), messageId });
  chat.view.plan = [];
  chat.view.transcript.truncate(messageId);
}

function note(chat: Chat, text: string): void {
  chat.outbox.set({ notes: [...chat.outbox.notes, text] });
}

function idleSession(chat: Chat): string {
  if (!chat.readySessionId || chat.turns.state !== 'idle')
    throw new Error(t('The chat is busy. Stop it or wait, then try again.'));
  return chat.readySessionId;
}
