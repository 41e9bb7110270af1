import type { Entry, Hash } from './journal.ts';

/** How one file gets back to where a stretch of the journal found it. */
export interface WayBack {
  path: string;
  target: Hash;
  mode?: number;
  newFolder?: string;
  /** What the chat last left there. Undefined if its last change never finished. */
  left: Hash | undefined;
  /** Someone else changed the file between two of the chat's changes, and going back would lose that too. */
  interleaved: boolean;
}

/** Restores are changes like any other, so every point in the journal stays reachable. */
export function waysBack(entries: Entry[]): WayBack[] {
  const ways = new Map<string, WayBack>();
  for (const entry of entries) {
    if (entry.type !== 'before' && entry.type !== 'after') continue;
    const { path, hash } = entry;
    const way = ways.get(path);
    if (entry.type === 'after') {
      if (way) way.left = hash;
    } else if (!way) {
      ways.set(path, {
        path,
        target: hash,
        mode: entry.mode,
        newFolder: entry.newFolder,
        left: undefined,
        interleaved: false,
      });
    } else {
      way.interleaved = hash !== way.target && (way.interleaved || hash !== way.left);
      way.left = undefined;
    }
  }
  return [...ways.values()];
}

export function isConflict(way: WayBack, current: Hash | undefined): boolean {
  return way.interleaved || current === undefined || current !== way.left;
}

/** Undefined for a message that this journal never saw. A resent message counts from its first try. */
export function sinceMessage(entries: Entry[], messageId: string): Entry[] | undefined {
  const start = entries.findIndex((entry) => entry.type === 'turn' && entry.messageId === messageId);
  return start < 0 ? undefined : entries.slice(start);
}

/** A restore can be undone until the next message. */
export function sinceRestore(entries: Entry[]): Entry[] | undefined {
  const start = entries.findLastIndex(({ type }) => type === 'turn' || type === 'restore' || type === 'undo');
  return entries[start]?.type === 'restore' ? entries.slice(start) : undefined;
}
