import { t } from '@vscode/l10n';
import { headOf } from '../../system/text/cut.ts';
import type { Chat } from './chat.ts';
import type { Chats } from './chats.ts';

const TITLE_CHARS = 60;
const REASON_CHARS = 200;

export interface Alert {
  chat: Chat;
  severity: 'info' | 'warning';
  text: string;
}

/** Tells of a chat that finishes, or begins to need an answer, while it is out of sight. Returns the function that ends this. */
export function watchForAlerts(chats: Chats, alert: (alert: Alert) => void): () => void {
  const asking = new WeakSet<Chat>();
  const onChange = (): void => {
    for (const chat of chats.all) {
      const asks = chat.attention === 'waiting';
      // A question that the user saw and left is no news.
      if (asks && !asking.has(chat) && !chats.isInSight(chat))
        alert({ chat, severity: 'warning', text: t('"{0}" needs your answer.', nameOf(chat)) });
      if (asks) asking.add(chat);
      else asking.delete(chat);
    }
  };
  // A moment later it is known whether a queued message goes on.
  const onEnd = (chat: Chat): void =>
    queueMicrotask(() => {
      if (chat.unread && chat.turns.state === 'idle' && !chat.turns.wayOn.isWaiting && chats.all.includes(chat))
        alert(endingOf(chat));
    });
  const subscriptions = [chats.changed.on(onChange), chats.turnEnded.on(onEnd)];
  return () => subscriptions.forEach((unsubscribe) => unsubscribe());
}

function endingOf(chat: Chat): Alert {
  const last = chat.view.transcript.items.findLast(({ kind }) => kind !== 'receipt');
  const endedBadly = last?.kind === 'notice' && (last.severity !== 'info' || last.action !== undefined);
  const reason = chat.state.failure?.text ?? (endedBadly ? last.text : undefined);
  if (!reason) return { chat, severity: 'info', text: t('"{0}" has finished.', nameOf(chat)) };
  return { chat, severity: 'warning', text: t('"{0}" has stopped. {1}', nameOf(chat), headOf(reason, REASON_CHARS)) };
}

function nameOf({ title }: Chat): string {
  return headOf(title, TITLE_CHARS) || t('Untitled chat');
}
