import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { isInside } from '../../system/paths.ts';
import { isMissing } from '../../system/text/disk.ts';
import { realPath } from '../files/real-path.ts';
import { type Entry, hashSchema } from './entries.ts';
import { fromVersion2, type Version2Record } from './version-2.ts';
import { parseLines } from './journal-lines.ts';
import { modeOf, type PathState } from './path-state.ts';

const hash = hashSchema.nullable();
const path = z.string();
const recordSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('turn'), messageId: z.string() }),
  z.object({ type: z.literal(['command', 'restore', 'undo']) }),
  z.object({ type: z.literal('before'), path, hash, mode: z.number().optional(), newFolder: path.optional() }),
  z.object({ type: z.literal('after'), path, hash }),
]);

/** The journal that release 0.1.0 wrote into `folder`, as today's entries. Its files are never changed. */
export async function readVersion1(folder: string): Promise<Entry[]> {
  const text = await readFile(join(folder, 'journal.jsonl'), 'utf8').catch((error: unknown) =>
    isMissing(error) ? '' : Promise.reject(error),
  );
  const entries: Version2Record[] = [];
  const known = new Set<string>();
  // That release did not mark the end of a restore. One visits each path once, and only paths that came before it.
  let restore: { id: string; left: Set<string> } | undefined;

  for (const record of parseLines(text).flatMap((each) => recordSchema.safeParse(each).data ?? [])) {
    if (record.type === 'before' || record.type === 'after') {
      // A new file was named through the workspace's link, and an old one by its real path.
      const real = await realPath(record.path).catch(() => record.path);
      if (record.type === 'after') {
        entries.push({ type: 'after', path: real, state: fileState(record.hash) });
        continue;
      }
      if (!restore?.left.delete(real)) restore = undefined;
      known.add(real);
      if (record.newFolder) entries.push(...newFolders(await realPath(record.newFolder), real, restore?.id));
      entries.push({ type: 'before', path: real, state: fileState(record.hash, record.mode), restore: restore?.id });
    } else if (record.type === 'restore' || record.type === 'undo') {
      restore = { id: `v1-${entries.length}`, left: new Set(known) };
      const { id } = restore;
      const action = record.type === 'undo' ? 'undo' : 'revert';
      entries.push({ type: 'restore', id, action, plan: [] });
    } else {
      restore = undefined;
      entries.push(record.type === 'turn' ? record : { type: 'caveat', about: 'unwatched' });
    }
  }
  // Its restores end wherever the next record is not theirs.
  const ends = entries.flatMap((each) => (each.type === 'restore' ? { type: 'restored' as const, id: each.id } : []));
  return fromVersion2([...entries, ...ends], 'v1');
}

function fileState(hash: string | null, mode?: number): PathState {
  return hash === null ? null : { kind: 'file', hash, mode: mode === undefined ? undefined : modeOf({ mode }) };
}

function newFolders(topmost: string, file: string, restore: string | undefined): Version2Record[] {
  const folder = dirname(file);
  if (folder === file || !isInside(topmost, folder)) return [];
  return [
    ...newFolders(topmost, folder, restore),
    { type: 'before', path: folder, state: null, restore },
    { type: 'after', path: folder, state: { kind: 'folder' } },
  ];
}
