import { execFile } from 'node:child_process';
import { constants, type Stats } from 'node:fs';
import { access, chmod, mkdir, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { renameWhenFree, whenFree } from '../../system/busy-files.ts';
import { errorCode } from '../../system/errors.ts';
import { isInside, resolveLinks } from '../../system/paths.ts';
import { isMissing } from '../../system/text/disk.ts';
import { stagingPath } from './staging.ts';
import { writeInPlace } from './write-in-place.ts';

const PERMISSIONS = 0o7777;
const OWNER_READ_WRITE = 0o600;

/**
 * Leaves the old bytes or the new ones, whenever the process dies or the disk fills. Links, the owner and the access
 * list stay. So does the mode, unless one is given; then a read-only file is written too.
 */
export async function writeBytes(given: string, bytes: Uint8Array, mode?: number): Promise<void> {
  const path = await resolveLinks(given);
  const old = await stat(path).catch((error: unknown) => (isMissing(error) ? undefined : Promise.reject(error)));
  if (!old) return create(path, bytes, mode);
  if (mode === undefined) await access(path, constants.W_OK);
  const newMode = mode ?? old.mode & PERMISSIONS;
  if (await swapIn(path, old, bytes, newMode)) return;
  if (mode !== undefined && (old.mode & OWNER_READ_WRITE) !== OWNER_READ_WRITE)
    await chmod(path, old.mode | OWNER_READ_WRITE);
  await whenFree(path, () => writeInPlace(path, bytes));
  if (mode !== undefined && ((await stat(path)).mode & PERMISSIONS) !== mode) await chmod(path, mode);
}

async function create(path: string, bytes: Uint8Array, mode: number | undefined): Promise<void> {
  const folder = dirname(path);
  const topmostNew = await mkdir(folder, { recursive: true });
  const staged = stagingPath(folder);
  try {
    await writeFile(staged, bytes, { flag: 'wx', mode });
    if (mode !== undefined) await chmod(staged, mode);
    await renameWhenFree(staged, path);
  } catch (error) {
    await rm(staged, { force: true });
    for (let empty = folder; topmostNew && isInside(topmostNew, empty); empty = dirname(empty))
      await rmdir(empty).catch(() => {});
    throw error;
  }
}

/** Renames a finished copy over the file. False, with nothing changed, where a copy could not be its equal. */
async function swapIn(path: string, old: Stats, bytes: Uint8Array, mode: number): Promise<boolean> {
  // A copy would part a file from its hard links. On Windows it would lose the access list.
  if (old.nlink > 1 || process.platform === 'win32') return false;
  const staged = stagingPath(dirname(path));
  try {
    // Node cannot copy access lists and extended attributes.
    await promisify(execFile)('/bin/cp', ['-a', path, staged]);
    const copy = await stat(staged);
    if (copy.uid !== old.uid || copy.gid !== old.gid) return false;
    await chmod(staged, mode | OWNER_READ_WRITE);
    await writeFile(staged, bytes);
    await chmod(staged, mode);
    await renameWhenFree(staged, path);
    return true;
  } catch (error) {
    if (errorCode(error) === 'ENOSPC' || errorCode(error) === 'EDQUOT') throw error;
    // The folder is read-only, or the file is a mount point.
    return false;
  } finally {
    await rm(staged, { force: true }).catch(() => {});
  }
}
