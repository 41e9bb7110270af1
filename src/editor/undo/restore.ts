import { t } from '@vscode/l10n';
import { chmod, rmdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { closeTabs, editorUri, findDocument, shortPath, tabsOf } from '../files/documents.ts';
import { FileState } from '../files/file-state.ts';
import type { Checkpoints } from './checkpoints.ts';
import { isConflict, type WayBack, waysBack } from '../../workspace/checkpoints/ways-back.ts';
import { type Entry, type Hash, hashOf } from '../../workspace/checkpoints/journal.ts';

/** A file that differs from how it was. */
export interface Difference extends WayBack {
  /** Undefined where the file can no longer be read as text. */
  current: Hash | undefined;
  conflict: boolean;
}

export async function findDifferences(entries: Entry[]): Promise<Difference[]> {
  const differences: Difference[] = [];
  for (const way of waysBack(entries)) {
    const current = await FileState.read(way.path)
      .then(async (file) => hashOf(await file.bytes()))
      .catch(() => undefined);
    if (current !== way.target) differences.push({ ...way, current, conflict: isConflict(way, current) });
  }
  return differences;
}

/** Puts back every file that it can, and returns a sentence for each that it could not. */
export async function putBack(checkpoints: Checkpoints, sessionId: string, files: Difference[]): Promise<string[]> {
  const failures: string[] = [];
  for (const file of files) {
    try {
      await putOneBack(checkpoints, sessionId, file);
    } catch (error) {
      failures.push(error instanceof Error ? error.message : String(error));
    }
  }
  for (const { path, newFolder } of files.toReversed())
    if (newFolder) await removeEmptyFolders(dirname(path), newFolder);
  return failures;
}

async function putOneBack(
  checkpoints: Checkpoints,
  sessionId: string,
  { path, target, current, mode }: Difference,
): Promise<void> {
  const bytes = await checkpoints.journal(sessionId).bytes(target, shortPath(path));
  const uri = editorUri(path);
  await checkpoints.change(sessionId, path, async (file) => {
    if (hashOf(await file.bytes()) !== current)
      throw new Error(t('{0} changed after the preview, so it was left alone.', shortPath(path)));
    // An unsaved buffer would bring a deleted file back. Its text is kept for undoing this restore.
    if (!bytes && findDocument(path)?.isDirty) await findDocument(path)?.save();
    return bytes;
  });
  if (!bytes) await closeTabs(tabsOf(uri));
  else if (current === null && mode !== undefined) await chmod(path, mode);
}

async function removeEmptyFolders(deepest: string, topmost: string): Promise<void> {
  for (let folder = deepest; folder.startsWith(topmost); folder = dirname(folder)) await rmdir(folder).catch(() => {});
}
