import { createHash, randomBytes } from 'node:crypto';
import { readFileSync, statSync, utimes } from 'node:fs';
import { hostname } from 'node:os';
import { errorCode } from '../errors.ts';

const HEARTBEAT_MS = 10_000;
const SILENT_MS = 60_000;

/** A part of a file's name that ties the file to this process. No two calls give the same. */
export function newOwnerTag(): string {
  return [machine(), process.pid, startTime(process.pid), randomBytes(4).toString('hex')].join('.');
}

/** Keeps showing that the file's owner lives, until the result is called. */
export function startHeartbeat(path: string): () => void {
  const timer = setInterval(() => utimes(path, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  return () => clearInterval(timer);
}

/** Whether the process that put `tag` into the name of the file at `path` still runs. */
export function ownerLives(tag: string, path: string): boolean {
  const [host, pid, started] = tag.split('.');
  if (host === machine()) {
    if (!exists(Number(pid))) return false;
    if (started) return started === startTime(Number(pid));
  }
  // On another machine, or where a reused process id cannot be told apart, only the heartbeat can tell.
  return Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < SILENT_MS;
}

function exists(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Empty for a zombie, and on systems without /proc. */
function startTime(pid: number): string {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? '' : (fields[19] ?? '');
  } catch {
    return '';
  }
}

function machine(): string {
  return createHash('sha256').update(hostname()).digest('hex').slice(0, 8);
}
