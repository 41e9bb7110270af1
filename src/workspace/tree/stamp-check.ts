import { lstatSync } from 'node:fs';

export const STAMP_FIELDS = 4;

/** Paths with their stamps, laid out so that threads can share the work. */
export interface StampJob {
  paths: string[];
  stamps: Float64Array;
  /** The position of the next path that no thread has taken. */
  next: Int32Array;
  /** Set to 1 for each path that no longer has its stamp. */
  differs: Uint8Array;
}

const SHARE = 256;
const NO_THROW = { throwIfNoEntry: false };

/** Takes paths from the job until none is left. This loop is nearly all that a look at an unchanged project costs. */
export function checkStamps({ paths, stamps, next, differs }: StampJob): void {
  for (let start = Atomics.add(next, 0, SHARE); start < paths.length; start = Atomics.add(next, 0, SHARE)) {
    const end = Math.min(start + SHARE, paths.length);
    for (let index = start; index < end; index++)
      differs[index] = Number(!stillHas(paths[index]!, stamps, index * STAMP_FIELDS));
  }
}

function stillHas(path: string, stamps: Float64Array, at: number): boolean {
  try {
    const stats = lstatSync(path, NO_THROW);
    return (
      stats?.ino === stamps[at] &&
      stats?.size === stamps[at + 1] &&
      stats?.mtimeMs === stamps[at + 2] &&
      stats?.ctimeMs === stamps[at + 3]
    );
  } catch {
    return false;
  }
}
