import { readFile, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { isInside, namesIn } from '../../system/paths.ts';
import { ownerLives } from '../../system/process/owner.ts';
import { isMissing } from '../../system/text/disk.ts';
import type { Operation } from '../checkpoints/entries.ts';
import { parseLines } from '../checkpoints/journal-lines.ts';
import { sweepPins } from '../git/objects.ts';
import { awaitedRoots } from '../watch/activity.ts';
import { JOURNAL_FILE, markPruned } from '../checkpoints/journal.ts';
import { activityFolder, blobsFolder, chatsFolder, treesFolder } from '../checkpoints/layout.ts';
import { writePrivately } from '../files/private-file.ts';
import { sweepStaged } from '../files/staging.ts';
import { tryLockForSweep } from './lock.ts';

const DAY_MS = 24 * 60 * 60_000;
export const KEPT_DAYS = 30;
const KEPT_BYTES = 4 * 1024 ** 3;
const HASH = /\b[\da-f]{64}\b/g;

/** A chat's journal or a project's tree: what keeps blobs alive. */
interface Root {
  usedAt: number;
  /** Of the files in its own folder. */
  bytes: number;
  /** The files that name its blobs. */
  lists: string[];
  remove(): Promise<void>;
}

const markerOf = (sessions: string): string => join(sessions, 'checkpoints', 'pruned');

/** Makes the next `sweepIfDue` sweep, in whichever process. */
export function requestSweep(sessions: string): Promise<void> {
  return rm(markerOf(sessions), { force: true });
}

/**
 * Once a day, removes the chats and trees that have not been used for `KEPT_DAYS`, the oldest until the rest fit, and
 * then the blobs that nothing names. Nothing of the last day goes, and no chat in `openFolders`. While someone writes
 * to the store it does nothing, and stays due.
 */
export async function sweepIfDue(sessions: string, openFolders: string[] = []): Promise<void> {
  if (Date.now() - (await modifiedAt(markerOf(sessions))) < DAY_MS) return;
  const unlock = namesIn(join(sessions, 'checkpoints')).length > 0 && tryLockForSweep(sessions);
  if (!unlock) return;
  try {
    const roots: Root[] = [];
    for (const folder of pathsIn(chatsFolder(sessions))) roots.push(await ofChat(folder, openFolders.includes(folder)));
    for (const folder of pathsIn(treesFolder(sessions))) roots.push(await ofTree(folder));
    await sweepBlobs(blobsFolder(sessions), roots);
    await sweepPins(sessions, await whenNeeded(sessions), Date.now() - KEPT_DAYS * DAY_MS);
    for (const report of pathsIn(activityFolder(sessions)))
      if (Date.now() - (await modifiedAt(report)) > KEPT_DAYS * DAY_MS) await rm(report, { force: true });
    writePrivately(markerOf(sessions), '');
  } finally {
    unlock();
  }
}

async function sweepBlobs(folder: string, roots: Root[]): Promise<void> {
  sweepStaged(folder);
  const unreached = new Map(
    pathsIn(folder).flatMap((shard) => {
      sweepStaged(shard);
      return pathsIn(shard).map((path) => [basename(path), path]);
    }),
  );
  let total = 0;
  for (const root of roots.toSorted((a, b) => b.usedAt - a.usedAt)) {
    const age = Date.now() - root.usedAt;
    const named = age < KEPT_DAYS * DAY_MS ? await hashesIn(root.lists) : [];
    total += root.bytes + (await bytesOf(named.flatMap((hash) => unreached.get(hash) ?? [])));
    if (age >= KEPT_DAYS * DAY_MS || (age >= DAY_MS && total > KEPT_BYTES)) await root.remove();
    else for (const hash of named) unreached.delete(hash);
  }
  for (const path of unreached.values()) await rm(path, { force: true });
}

/** For a repository, the time of its oldest operation. One that a killed process has yet to record may be of any age. */
async function whenNeeded(sessions: string): Promise<(folder: string) => number> {
  const oldest = new Map<string, number>();
  for (const chat of pathsIn(chatsFolder(sessions))) {
    const lines = (await readOrEmpty(join(chat, JOURNAL_FILE))).toString().split('\n');
    for (const record of parseLines(lines.filter((line) => line.includes('"git":[{')).join('\n'))) {
      const { at = 0, git = [] } = record as Partial<Operation>;
      for (const { folder } of git) oldest.set(folder, Math.min(at, oldest.get(folder) ?? Infinity));
    }
  }
  const awaited = awaitedRoots(sessions);
  return (folder) =>
    awaited.some((root) => isInside(root, folder) || isInside(dirname(folder), root))
      ? 0
      : (oldest.get(folder) ?? Infinity);
}

async function ofChat(folder: string, isOpen: boolean): Promise<Root> {
  const journal = join(folder, JOURNAL_FILE);
  return {
    usedAt: isOpen ? Date.now() : await modifiedAt(journal),
    bytes: await bytesOf(pathsIn(folder)),
    lists: [journal],
    remove: () => markPruned(folder),
  };
}

async function ofTree(folder: string): Promise<Root> {
  const lists = pathsIn(folder).filter((path) => /\.(index|base)$/.test(path));
  const inUse = lists.some((path) => path.endsWith('.index') && ownerLives(basename(path, '.index'), path));
  return {
    usedAt: inUse ? Date.now() : await modifiedAt(folder),
    bytes: await bytesOf([...lists, ...pathsIn(join(folder, 'copies'))]),
    lists,
    remove: () => rm(folder, { recursive: true, force: true }),
  };
}

/** It goes by the text alone, so a damaged line or a newer version keeps its blobs too. A failed read ends the sweep. */
async function hashesIn(files: string[]): Promise<string[]> {
  const hashes = new Set<string>();
  for (const path of files) {
    const stored = await readOrEmpty(path);
    const text = path.endsWith('.base') ? await promisify(gunzip)(stored).catch(() => '') : stored;
    for (const [hash] of text.toString().matchAll(HASH)) hashes.add(hash);
  }
  return [...hashes];
}

function readOrEmpty(path: string): Promise<Buffer | string> {
  return readFile(path).catch((error: unknown) => (isMissing(error) ? '' : Promise.reject(error)));
}

function pathsIn(folder: string): string[] {
  return namesIn(folder).map((name) => join(folder, name));
}

async function bytesOf(paths: string[]): Promise<number> {
  let bytes = 0;
  for (const path of paths) bytes += (await stat(path).catch(() => undefined))?.size ?? 0;
  return bytes;
}

async function modifiedAt(path: string): Promise<number> {
  return (await stat(path).catch(() => undefined))?.mtimeMs ?? 0;
}
