import { randomUUID } from 'node:crypto';
import { mkdir, rmdir } from 'node:fs/promises';
import { missingFolders } from '../files/put-path.ts';
import type { Change } from './entries.ts';
import type { Journal } from './journal.ts';
import type { PathReader } from './path-reader.ts';
import { type PathState, sameState } from './path-state.ts';

export interface Edit {
  path: string;
  bytes: Buffer;
  /** The result may differ from `bytes` and still be the chat's, as when a save runs a formatter. */
  reshaped: boolean;
  write(): Promise<void>;
}

/** Makes a file tool's write one operation, with what it replaces safe first. Folders that it made go again if it fails. */
export async function recordEdit(journal: Journal, reader: PathReader, edit: Edit): Promise<void> {
  const { path, bytes, reshaped, write } = edit;
  const folders = await missingFolders(path, reader);
  const { state: before, bytes: oldBytes } = await reader.read(path);
  if (oldBytes) journal.blobs.keep(oldBytes);
  const planned: PathState = { kind: 'file', hash: journal.blobs.keep(bytes) };
  const made = folders.map((folder): Change => ({ path: folder, before: null, after: { kind: 'folder' } }));
  const operation = { type: 'operation', id: randomUUID(), action: 'edit', at: Date.now() } as const;
  journal.append([{ ...operation, planned: true, changes: [...made, { path, before, after: planned }] }]);

  const finish = (after: PathState, afterBytes?: Buffer): void => {
    try {
      if (afterBytes) journal.blobs.keep(afterBytes);
      journal.append([{ ...operation, changes: sameState(before, after) ? [] : [...made, { path, before, after }] }]);
    } catch {
      // The plan above stands in for it. A full disk must not make a write that happened look failed.
    }
  };
  try {
    for (const folder of folders) await mkdir(folder);
    await write();
  } catch (error) {
    finish(sameState(await reader.state(path), planned) ? planned : before);
    for (const folder of folders.toReversed()) await rmdir(folder).catch(() => {});
    throw error;
  }
  const result = await reader.read(path);
  if (reshaped || sameState(result.state, planned)) finish(result.state, result.bytes);
  else finish(planned);
}
