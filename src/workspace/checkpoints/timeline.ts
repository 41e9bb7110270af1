import type { TimelineRow } from '../../protocol/changes.ts';
import { headOf } from '../../system/text/cut.ts';
import type { ChatFolders } from '../chat-folders.ts';
import type { Entry, EntryOf, Operation } from './entries.ts';
import { changedAnything } from './history.ts';
import { sumUp } from './preview.ts';

const TITLE_CHARS = 200;

/** What the history keeps of a message or a command line. */
export function titleOf(text: string): string {
  return headOf(text.trim(), TITLE_CHARS).replace(/\s+/g, ' ').toWellFormed();
}

/** The newest `count` operations of a history, oldest first, and how many come before them. */
export function timelineOf(
  entries: Entry[],
  folders: ChatFolders,
  count: number,
): { rows: TimelineRow[]; earlier: number } {
  let turn: EntryOf<'turn'> | undefined;
  const all: { operation: Operation; turn: typeof turn }[] = [];
  for (const entry of entries) {
    if (entry.type === 'turn' && entry.messageId !== undefined) turn = entry;
    if (entry.type === 'operation' && changedAnything(entry) && !onlyListsIgnored(entry))
      all.push({ operation: entry, turn });
  }
  const rows = all.slice(Math.max(0, all.length - count)).map(({ operation, turn: { messageId, title } = {} }) => ({
    id: operation.id,
    action: operation.action,
    title: operation.title,
    at: operation.at,
    messageId,
    message: title,
    ...sumUp(operation.changes, operation.git ?? [], folders),
  }));
  return { rows, earlier: all.length - rows.length };
}

/** Release 0.2.0 noted the ignored folders at each message, whether or not they changed. */
function onlyListsIgnored({ changes, git = [] }: Operation): boolean {
  return git.length === 0 && changes.every(({ before }) => before?.kind === 'unkept' && before.why === 'ignored');
}
