import { t } from '@vscode/l10n';
import { posix } from 'node:path';
import { type Attachment, LIMITS } from '../../protocol/panel-state.ts';
import { headOf } from '../../system/text/cut.ts';
import type { Chat } from './chat.ts';

const LABEL_CHARS = 120;
const QUOTED_CHARS = 2000;

export interface LineComment {
  /** The file, as the model would name it. */
  name: string;
  /** They count from 1. */
  startLine: number;
  endLine: number;
  /** What is on those lines, since their numbers may be others by the time that the comment is sent. */
  code: string;
  text: string;
}

/** A comment waits in the draft, so it is kept, shown and sent as any attachment is. Returns what it added. */
export function addComment({ outbox }: Chat, { name, startLine, endLine, code, text }: LineComment): Attachment {
  if (outbox.draft.attachments.length >= LIMITS.attachments)
    throw new Error(t('A message holds at most {0} comments and attachments. Send these first.', LIMITS.attachments));
  const lines = endLine > startLine ? `${startLine}-${endLine}` : startLine;
  const quote = headOf(code, QUOTED_CHARS).replace(/^/gm, '> ');
  const attachment: Attachment = {
    kind: 'text',
    label: `${posix.basename(name)}:${lines} ${headOf(text.replace(/\s+/g, ' '), LABEL_CHARS)}`.toWellFormed(),
    text: `The user's review comment on ${name}:${lines}\n${quote}\n\n${text}`,
  };
  outbox.attach([attachment]);
  return attachment;
}

/** Sends the draft, with words of ours if the user has typed none. */
export function sendComments(chat: Chat): void {
  chat.submit(chat.outbox.draft.text.trim() || t('Address my comments on the changes.'), false);
  chat.outbox.replaceDraft(chat.outbox.draft);
}
