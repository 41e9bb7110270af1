import { t } from '@vscode/l10n';
import { constants } from 'node:fs';
import { chmod, copyFile, lstat, rm, stat, symlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute } from 'node:path';
import { renameWhenFree, whenFree } from '../../system/busy-files.ts';
import { errorCode } from '../../system/errors.ts';
import { foldersAbove } from '../../system/paths.ts';
import type { PathReader } from '../checkpoints/path-reader.ts';
import { modeOf } from '../checkpoints/path-state.ts';
import { stagingPath } from './staging.ts';
import type { InPlaceWriter } from './write-in-place.ts';

const OWNER_READ_WRITE = 0o600;

/** Outermost first. It throws where something else, such as a link, has taken a folder's place. */
export async function missingFolders(path: string, reader: PathReader): Promise<string[]> {
  const missing: string[] = [];
  for (const folder of foldersAbove(path)) {
    const state = await reader.state(folder);
    if (state?.kind === 'folder') break;
    if (state !== null || (await lstat(folder).catch(() => undefined)))
      throw new Error(t('{0} cannot be written, because {1} is not a folder.', basename(path), folder));
    missing.unshift(folder);
  }
  return missing;
}

/** The copy appears whole or not at all. Without a mode, it gets that of a new file. */
export async function copyInto(path: string, source: string, mode = 0o666 & ~process.umask()): Promise<void> {
  const staged = stagingPath(dirname(path));
  try {
    await copyFile(source, staged, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
    await chmod(staged, mode);
    await renameWhenFree(staged, path);
  } catch (error) {
    await rm(staged, { force: true });
    throw error;
  }
}

/** Gives a file that exists the bytes of `source`, even if it is read-only or running. */
export async function copyOver(
  path: string,
  source: string,
  mode: number | undefined,
  writer: InPlaceWriter,
): Promise<void> {
  const old = modeOf(await stat(path));
  const isShut = (old & OWNER_READ_WRITE) !== OWNER_READ_WRITE;
  try {
    if (isShut) await chmod(path, old | OWNER_READ_WRITE);
    await whenFree(path, () => writer.write(path, source));
  } catch (error) {
    if (isShut) await chmod(path, old).catch(() => {});
    const isReplaceable =
      process.platform !== 'win32' && ['ETXTBSY', 'EACCES', 'EPERM'].includes(errorCode(error) ?? '');
    if (isReplaceable) return copyInto(path, source, mode ?? old);
    throw error;
  }
  // A write clears the set-user and set-group bits.
  if (isShut || (mode ?? old) !== (old & 0o777)) await chmod(path, mode ?? old);
}

/** On Windows only an administrator may make a link, but anyone a junction, which is what npm and pnpm make. */
export async function makeLink(path: string, target: string): Promise<void> {
  try {
    await symlink(target, path);
  } catch (error) {
    const toFolder = isAbsolute(target) && !(await stat(target).catch(() => undefined))?.isFile();
    if (process.platform !== 'win32' || errorCode(error) !== 'EPERM' || !toFolder) throw error;
    await symlink(target, path, 'junction');
  }
}
