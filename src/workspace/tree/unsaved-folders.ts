import { type Dirent, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import { hashOf } from '../checkpoints/path-state.ts';

/** Caches inside a folder of packages. Running the tests fills them, and the packages are still the same. */
const INNER_CACHE = /^(__pycache__|\.cache|\.vite(-temp|st)?|\.tmp)$/;

/** From and to, in epoch ms. */
export type Period = [number, number];

/** Tells one listing of a folder that is not saved from the next. */
export function versionOfListing(names: string[]): string {
  return hashOf(
    names
      .filter((name) => !INNER_CACHE.test(name))
      .sort()
      .join('/'),
  ).slice(0, 16);
}

/**
 * Whether anything below a folder that is not saved was written in one of these periods. It goes by times, outermost
 * first, and gives undefined once it has seen more than `room` entries.
 */
export function changedInside(folder: string, periods: Period[], room: number): boolean | undefined {
  const isWithin = (time = 0): boolean => periods.some(([from, to]) => from <= time && time <= to);
  const folders = [folder];
  for (const current of folders) {
    const entries = entriesOf(current);
    const caches = entries.filter(({ name }) => INNER_CACHE.test(name));
    const gotCache = caches.some(({ name }) => isWithin(statsOf(join(current, name))?.ctimeMs));
    // The top's own listing is in its version.
    if (current !== folder && !gotCache && isWithin(statsOf(current)?.ctimeMs)) return true;
    for (const entry of entries.filter((each) => !caches.includes(each))) {
      if (room-- <= 0) return undefined;
      if (entry.isDirectory()) folders.push(join(current, entry.name));
      // Not its time of change, which a new hard link in a package store moves too.
      else if (isWithin(statsOf(join(current, entry.name))?.mtimeMs)) return true;
    }
  }
  return false;
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
