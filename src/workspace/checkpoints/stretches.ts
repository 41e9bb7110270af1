import type { RewindScope } from '../../protocol/panel-state.ts';
import { isInside } from '../../system/paths.ts';
import { type Entry, type EntryOf, ofType } from './entries.ts';
import { sameState } from './path-state.ts';

/** Undefined for a message that this journal never saw. A resent message counts from its first try. */
export function sinceMessage(entries: Entry[], messageId: string): Entry[] | undefined {
  const start = entries.findIndex((entry) => entry.type === 'turn' && entry.messageId === messageId);
  return start < 0 ? undefined : entries.slice(start);
}

/** Of the time in a folder that is forgotten, only the messages are left, and what was done elsewhere. */
export function withoutForgotten(entries: Entry[]): Entry[] {
  const end = entries.findLastIndex(ofType('forget'));
  const last = entries[end];
  if (last?.type !== 'forget') return entries;
  const stays = (entry: Entry): boolean =>
    'path' in entry ? !isInside(last.folder, entry.path) : entry.type === 'turn';
  return [...entries.slice(0, end).filter(stays), ...entries.slice(end)];
}

export interface LastRestore {
  restore: EntryOf<'restore'>;
  /** Its own changes. */
  entries: Entry[];
  finished: boolean;
}

/** The newest restore, until the chat goes on. */
export function lastRestore(journal: Entry[]): LastRestore | undefined {
  return newestRestore(withoutFailedRestores(journal));
}

function newestRestore(entries: Entry[]): LastRestore | undefined {
  const start = entries.findLastIndex((entry) => entry.type === 'restore' || goesOn(entry));
  const restore = entries[start];
  if (restore?.type !== 'restore') return undefined;
  const since = entries.slice(start);
  return { restore, entries: since, finished: since.some(ofType('restored')) };
}

/** What Undo would take back now. */
export function undoableScope(journal: Entry[]): RewindScope | null {
  const entries = withoutFailedRestores(journal);
  const last = entries.findLast((entry) => ['restore', 'rewind', 'undo_rewind'].includes(entry.type) || goesOn(entry));
  if (last?.type === 'rewind') return last.withFiles && newestRestore(entries) ? 'both' : 'conversation';
  return last?.type === 'restore' && last.action !== 'undo' ? 'files' : null;
}

/** By the id of each restore, the paths that it changed, or may have where it was killed. */
export function restoredPaths(entries: Entry[]): Map<string, Set<string>> {
  const paths = new Map<string, Set<string>>();
  for (const [index, entry] of entries.entries()) {
    if (entry.type !== 'before' || entry.restore === undefined) continue;
    const next = entries[index + 1];
    if (next?.type === 'after' && sameState(next.state, entry.state)) continue;
    paths.set(entry.restore, (paths.get(entry.restore) ?? new Set<string>()).add(entry.path));
  }
  return paths;
}

/** A restore that failed at every path must not take Undo from the one before it. */
function withoutFailedRestores(entries: Entry[]): Entry[] {
  const finished = new Set(entries.filter(ofType('restored')).map(({ id }) => id));
  if (finished.size === 0) return entries;
  const changed = restoredPaths(entries);
  const failed = new Set(
    entries
      .filter(ofType('restore'))
      .filter(({ id, action, plan }) => action !== 'undo' && plan.length > 0 && finished.has(id) && !changed.has(id))
      .map(({ id }) => id),
  );
  return entries.filter((entry) => !((entry.type === 'restore' || entry.type === 'restored') && failed.has(entry.id)));
}

function goesOn(entry: Entry): boolean {
  return entry.type === 'turn' || (entry.type === 'before' && entry.restore === undefined);
}
