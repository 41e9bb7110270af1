import { execFile } from 'node:child_process';
import { constants } from 'node:fs';
import { copyFile, lstat, mkdir, readdir, readlink, stat, symlink } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';

/** Both share the bytes where the file system can, keep times and links, and never link to an original. */
const CP_OPTIONS: Partial<Record<NodeJS.Platform, string[]>> = { linux: ['-a', '--reflink=auto'], darwin: ['-Rpc'] };
const PATHS_IN_A_CALL = 200;

/** Puts a copy of each path into `folder`. A write to a copy never reaches its original. */
export async function cloneInto(folder: string, paths: string[], signal: AbortSignal): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (let start = 0; start < paths.length; start += PATHS_IN_A_CALL) {
    const some = paths.slice(start, start + PATHS_IN_A_CALL);
    if (await systemCopies(folder, some, signal)) continue;
    for (const path of some) await clone(path, join(folder, basename(path)), signal);
  }
}

/** On Windows a link to a folder is a junction, which needs no privilege and takes a full path. */
export async function makeLink(target: string, path: string, isFolder: boolean): Promise<void> {
  if (process.platform === 'win32' && isFolder) await symlink(resolve(dirname(path), target), path, 'junction');
  else await symlink(target, path);
}

export async function leadsToFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() === true;
}

/** It is several times faster than Node. Where it fails, as BusyBox's does, our own copy finishes or names the cause. */
async function systemCopies(folder: string, paths: string[], signal: AbortSignal): Promise<boolean> {
  const options = CP_OPTIONS[process.platform];
  if (!options) return false;
  return promisify(execFile)('/bin/cp', [...options, ...paths, folder], { signal }).then(
    () => true,
    () => false,
  );
}

async function clone(from: string, to: string, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  const [stats, there] = await Promise.all([from, to].map((path) => lstat(path).catch(() => undefined)));
  if (stats?.isDirectory()) {
    await mkdir(to, { recursive: true });
    const names = await readdir(from);
    await settleAll(names.map((name) => clone(join(from, name), join(to, name), signal)));
  } else if (stats?.isSymbolicLink() && !there) {
    await makeLink(await readlink(from), to, await leadsToFolder(from));
  } else if (stats?.isFile() && there?.size !== stats.size) {
    await copyFile(from, to, constants.COPYFILE_FICLONE);
  }
}

/** So that nothing still writes when a caller cleans up after a failure. */
async function settleAll(work: Promise<void>[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === 'rejected') throw result.reason;
}
