import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ownerLives } from '../../system/process/owner.ts';
import { writePrivately } from './copies.ts';
import { Journal, JOURNAL_FILE } from './journal.ts';
import { activityFolder, chatsFolder, treesFolder } from './layout.ts';

const DAY_MS = 24 * 60 * 60_000;
export const KEPT_DAYS = 30;
const KEPT_BYTES = 4 * 1024 ** 3;

interface Holding {
  usedAt: number;
  bytes: number;
  remove(): Promise<void>;
}

/**
 * At most once a day, removes the checkpoints of chats and the copies of projects that have not been used for
 * `KEPT_DAYS`, and then the oldest until the rest fit. Nothing that was used in the last day goes.
 */
export async function prune(sessions: string): Promise<void> {
  const marker = join(sessions, 'checkpoints', 'pruned');
  if (Date.now() - (await modifiedAt(marker)) < DAY_MS) return;
  const holdings: Holding[] = [];
  for (const folder of await pathsIn(chatsFolder(sessions))) holdings.push(await ofChat(folder));
  for (const folder of await pathsIn(treesFolder(sessions))) holdings.push(await ofTree(folder));
  if (holdings.length === 0) return;
  writePrivately(marker, '');

  let total = holdings.reduce((sum, { bytes }) => sum + bytes, 0);
  for (const { usedAt, bytes, remove } of holdings.sort((a, b) => a.usedAt - b.usedAt)) {
    const age = Date.now() - usedAt;
    if (age < DAY_MS || (age < KEPT_DAYS * DAY_MS && total <= KEPT_BYTES)) break;
    await remove();
    total -= bytes;
  }
  for (const report of await pathsIn(activityFolder(sessions)))
    if (Date.now() - (await modifiedAt(report)) > KEPT_DAYS * DAY_MS) await rm(report, { force: true });
}

async function ofChat(folder: string): Promise<Holding> {
  return {
    usedAt: await modifiedAt(join(folder, JOURNAL_FILE)),
    bytes: await bytesIn(folder),
    async remove() {
      const journal = new Journal(folder);
      await journal.remove();
      // So that a later preview can say why the chat's early work is missing from it.
      journal.append([{ type: 'caveat', about: 'pruned' }]);
    },
  };
}

async function ofTree(folder: string): Promise<Holding> {
  const indexes = (await readdir(folder).catch(() => [])).filter((name) => name.endsWith('.index'));
  const inUse = indexes.some((name) => ownerLives(name.slice(0, -'.index'.length), join(folder, name)));
  return {
    usedAt: inUse ? Date.now() : await modifiedAt(folder),
    bytes: (await bytesIn(folder)) + (await bytesIn(join(folder, 'copies'))),
    remove: () => rm(folder, { recursive: true, force: true }),
  };
}

async function pathsIn(folder: string): Promise<string[]> {
  return (await readdir(folder).catch(() => [])).map((name) => join(folder, name));
}

async function bytesIn(folder: string): Promise<number> {
  let bytes = 0;
  for (const path of await pathsIn(folder)) bytes += (await stat(path).catch(() => undefined))?.size ?? 0;
  return bytes;
}

async function modifiedAt(path: string): Promise<number> {
  return (await stat(path).catch(() => undefined))?.mtimeMs ?? 0;
}
