import type { RewindScope } from '../../protocol/panel-state.ts';
import { isInside } from '../../system/paths.ts';
import { type Entry, isRestore, ofType, type Operation } from './entries.ts';

/** Questions about a chat's history. All are pure. */

/** Each operation once, where it began and as it ended, and nothing of a worktree that is gone. */
export function settle(lines: Entry[]): Entry[] {
  const latest = new Map(lines.filter(ofType('operation')).map((operation) => [operation.id, operation]));
  let entries: Entry[] = [];
  for (const line of lines) {
    if (line.type === 'forget') {
      entries = entries.flatMap((entry) => withoutFolder(entry, line.folder));
    } else if (line.type !== 'operation') {
      entries.push(line);
    } else if (latest.has(line.id)) {
      entries.push(latest.get(line.id)!);
      latest.delete(line.id);
    }
  }
  return entries;
}

function withoutFolder(entry: Entry, folder: string): Entry[] {
  if (entry.type !== 'operation') return entry.type === 'turn' || entry.type === 'told' ? [entry] : [];
  const changes = entry.changes.filter(({ path }) => !isInside(folder, path));
  const git = entry.git?.filter(({ top }) => !isInside(folder, top));
  return changes.length > 0 || git?.length ? [{ ...entry, changes, git }] : [];
}

export function changedAnything({ changes, git = [] }: Operation): boolean {
  return changes.length + git.length > 0;
}

/** Undefined for a message that this journal never saw. A resent message counts from its first try. */
export function sinceMessage(entries: Entry[], messageId: string): Entry[] | undefined {
  const start = entries.findIndex((entry) => entry.type === 'turn' && entry.messageId === messageId);
  return start < 0 ? undefined : entries.slice(start);
}

/**
 * Of a stretch, the work on the messages up to and with `lastMessageId`. Later restores count where they touched that
 * work, since they may have taken it back already.
 */
export function throughMessage(stretch: Entry[], lastMessageId: string): Entry[] {
  const last = stretch.findIndex((entry) => entry.type === 'turn' && entry.messageId === lastMessageId);
  const isNext = (entry: Entry): boolean =>
    entry.type === 'turn' && (entry.messageId ?? lastMessageId) !== lastMessageId;
  const end = stretch.findIndex((entry, index) => index > last && isNext(entry));
  if (end < 0) return stretch;
  const work = stretch.slice(0, end).filter(ofType('operation'));
  const paths = new Set(work.flatMap(({ changes }) => changes.map(({ path }) => path)));
  const folders = new Set(work.flatMap(({ git = [] }) => git.map(({ folder }) => folder)));
  const restores = stretch
    .slice(end)
    .filter(isRestore)
    .map((restore) => ({
      ...restore,
      changes: restore.changes.filter(({ path }) => paths.has(path)),
      git: restore.git?.filter(({ folder }) => folders.has(folder)),
    }));
  return [...stretch.slice(0, end), ...restores];
}

/** The restores that Undo has not taken back, oldest first. */
export function standingRestores(entries: Entry[]): Operation[] {
  const restores = entries.filter(isRestore);
  const undone = new Set(restores.map(({ undoes }) => undoes));
  return restores.filter((each) => each.action !== 'undo' && changedAnything(each) && !undone.has(each.id));
}

/** A restore that a kill cut short, until something else is changed. */
export function unfinishedRestore(entries: Entry[]): Operation | undefined {
  const last = entries.findLast(ofType('operation'));
  return last?.planned && isRestore(last) ? last : undefined;
}

/** What Undo would take back now. The agent can bring back only its last rewind, and only until the chat goes on. */
export function undoableScope(entries: Entry[]): RewindScope | null {
  const standing = standingRestores(entries).at(-1);
  const counts = (entry: Entry): boolean =>
    isRestore(entry) ? entry === standing : ['operation', 'turn', 'rewind', 'undo_rewind'].includes(entry.type);
  const at = entries.findLastIndex(counts);
  const last = entries[at];
  if (last?.type !== 'rewind') return standing ? 'files' : null;
  const own = last.withFiles ? entries.slice(0, at).findLast(ofType('operation')) : undefined;
  return own && own === standing ? 'both' : 'conversation';
}
