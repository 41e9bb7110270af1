import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { namesIn } from '../../system/paths.ts';
import { newOwnerTag, ownerLives, startHeartbeat } from '../../system/process/owner.ts';
import { locksFolder } from '../checkpoints/layout.ts';

/**
 * The store's lock, across processes: any number of writers, or one sweep. Each side first leaves an empty file and
 * then looks for the other's, so at least one of them sees the other.
 */

type Role = 'write' | 'sweep';
export type Unlock = () => void;

const RETRY_MS = 25;

/** Hold it from keeping a blob until a journal names that blob. */
export async function lockForWriting(sessions: string): Promise<Unlock> {
  // A disk that cannot take an empty file must not stop the undo that would free it.
  const claim = tryClaim(sessions, 'write');
  while (rivals(sessions, 'sweep').length > 0) await sleep(RETRY_MS);
  return claim?.unlock ?? (() => {});
}

export async function whileWriting<Result>(sessions: string, work: () => Promise<Result>): Promise<Result> {
  const unlock = await lockForWriting(sessions);
  try {
    return await work();
  } finally {
    unlock();
  }
}

/** Undefined while anyone else has the lock. A sweep never waits, so nobody waits long for it. */
export function tryLockForSweep(sessions: string): Unlock | undefined {
  const claim = tryClaim(sessions, 'sweep');
  if (!claim) return undefined;
  if ([...rivals(sessions, 'write'), ...rivals(sessions, 'sweep')].every((name) => name === claim.name))
    return claim.unlock;
  claim.unlock();
  return undefined;
}

function tryClaim(sessions: string, role: Role): { name: string; unlock: Unlock } | undefined {
  const name = `${role}-${newOwnerTag()}`;
  const path = join(locksFolder(sessions), name);
  try {
    mkdirSync(locksFolder(sessions), { recursive: true, mode: 0o700 });
    writeFileSync(path, '', { mode: 0o600 });
  } catch {
    return undefined;
  }
  const stopHeartbeat = startHeartbeat(path);
  const unlock = (): void => {
    stopHeartbeat();
    remove(path);
  };
  return { name, unlock };
}

/** The claims of processes that have died are removed on the way. */
function rivals(sessions: string, role: Role): string[] {
  const claims = namesIn(locksFolder(sessions)).filter((name) => name.startsWith(`${role}-`));
  return claims.filter((name) => {
    const path = join(locksFolder(sessions), name);
    const lives = ownerLives(name.slice(role.length + 1), path);
    if (!lives) remove(path);
    return lives;
  });
}

function remove(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // Without its heartbeat, it stops counting.
  }
}
