import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimes, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { t } from '@vscode/l10n';
import { errorCode, StoreError } from './store-error.ts';

const HEARTBEAT_MS = 10_000;
const SILENT_MS = 60_000;
const TRIES = 5;

/**
 * Makes this process the chat's one writer, and returns the function that ends that. A claimant leaves a file of its
 * own and then looks for others, so two can both step back but never both win, even over a dead writer's claim.
 */
export async function claimChat(folder: string, chatId: string): Promise<() => void> {
  const claims = join(folder, 'claims');
  mkdirSync(claims, { recursive: true, mode: 0o700 });
  const own = [chatId, machine(), process.pid, startTime(process.pid), randomBytes(4).toString('hex')].join('.');
  const path = join(claims, own);
  for (let tries = 1; ; tries++) {
    writeFileSync(path, '', { mode: 0o600 });
    const rivals = readdirSync(claims).filter((name) => name.startsWith(`${chatId}.`) && name !== own);
    const dead = rivals.filter((name) => !isAlive(claims, name));
    for (const name of dead) rmSync(join(claims, name), { force: true });
    if (dead.length === rivals.length) break;
    rmSync(path, { force: true });
    if (tries === TRIES) {
      throw new StoreError(t('This chat is running in another window. Wait for it or stop it there, then retry.'));
    }
    await sleep(10 + Math.random() * 40);
  }
  const heartbeat = setInterval(() => utimes(path, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  return () => {
    clearInterval(heartbeat);
    rmSync(path, { force: true });
  };
}

function isAlive(claims: string, name: string): boolean {
  const [, host, pid, started] = name.split('.');
  if (host === machine()) {
    if (!exists(Number(pid))) return false;
    if (started) return started === startTime(Number(pid));
  }
  // On another machine, or where a reused process id cannot be told apart, only the heartbeat can tell.
  return Date.now() - (statSync(join(claims, name), { throwIfNoEntry: false })?.mtimeMs ?? 0) < SILENT_MS;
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
