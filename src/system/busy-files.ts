import { t } from '@vscode/l10n';
import { renameSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from './errors.ts';

/** About three seconds in all. */
const PAUSES_MS = [10, 20, 40, 80, 150, 300, 400, 500, 500, 500, 500];
/** Nothing else runs during these. */
const BLOCKING_PAUSES_MS = PAUSES_MS.slice(0, 6);

/** On Windows an antivirus, an indexer or another window can hold a file for a moment, and nothing may then replace it. */
export async function whenFree<Result>(path: string, change: () => Promise<Result>): Promise<Result> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await change();
    } catch (error) {
      await sleep(pauseAfter(error, path, PAUSES_MS[attempt]));
    }
  }
}

export function renameWhenFree(from: string, to: string): Promise<void> {
  return whenFree(to, () => rename(from, to));
}

export function renameWhenFreeSync(from: string, to: string): void {
  for (let attempt = 0; ; attempt++) {
    try {
      return renameSync(from, to);
    } catch (error) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pauseAfter(error, to, BLOCKING_PAUSES_MS[attempt]));
    }
  }
}

/** Throws where another attempt is of no use. */
function pauseAfter(error: unknown, path: string, pause: number | undefined): number {
  const code = errorCode(error);
  if (process.platform !== 'win32' || !['EPERM', 'EBUSY', 'EACCES'].includes(code ?? '')) throw error;
  if (pause !== undefined) return pause;
  const message = t('{0} is in use by another program, or is protected. Close that program and try again.', path);
  throw Object.assign(new Error(message, { cause: error }), { code });
}
