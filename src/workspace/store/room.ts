import { existsSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../../system/errors.ts';
import { writePrivately } from '../files/private-file.ts';

const RESERVE_BYTES = 512 * 1024;
/** Smaller files are simply tried. */
const CHECKED_BYTES = 256 * 1024;

const reserveOf = (sessions: string): string => join(sessions, 'checkpoints', 'reserve');

export function isNoRoom(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errorCode(error) ?? '');
}

/** A copy may take half of what is free, so that undo never fills a disk itself. */
export function hasRoom(sessions: string, bytes: number): boolean {
  if (bytes < CHECKED_BYTES) return true;
  try {
    const { bavail, bsize, blocks } = statfsSync(sessions);
    return blocks === 0 || bavail * bsize >= 2 * bytes;
  } catch {
    return true;
  }
}

/** Sets some room aside, so that what a command did can be recorded even if it filled the disk. */
export function keepReserve(sessions: string): void {
  try {
    if (!existsSync(reserveOf(sessions)) && hasRoom(sessions, RESERVE_BYTES))
      writePrivately(reserveOf(sessions), Buffer.alloc(RESERVE_BYTES, 'reserve\n'));
  } catch {
    // The next command tries again.
  }
}

/** For a write that undo cannot do without: on a full disk it is tried again, in the room that was set aside. */
export function withReserve<Result>(sessions: string, write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    if (!isNoRoom(error)) throw error;
    rmSync(reserveOf(sessions), { force: true });
    return write();
  }
}
