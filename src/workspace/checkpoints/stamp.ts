import type { Stats } from 'node:fs';

/** What `lstat` says of a path. While it stays the same, the path need not be read again. */
export type Stamp = [inode: number, size: number, modified: number, changed: number];

/** How far apart two changes must be to get different times. Some file systems count only every second second. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2000;

/** Null for a path that changed just now, since another change could follow under the same time. */
export function settledStamp({ ino, size, mtimeMs, ctimeMs }: Stats, lookedAt: number): Stamp | null {
  const tick = ctimeMs % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
  const age = lookedAt - ctimeMs;
  return age > -COARSE_TICK_MS && age < tick ? null : [ino, size, mtimeMs, ctimeMs];
}

export function matchesStamp(stamp: Stamp | null, { ino, size, mtimeMs, ctimeMs }: Stats): boolean {
  return stamp !== null && stamp[0] === ino && stamp[1] === size && stamp[2] === mtimeMs && stamp[3] === ctimeMs;
}
