import { lstat, readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { resolveLinks } from '../../system/paths.ts';

/** The one spelling of a path: with no link on the way, and in the letter case that the disk has. */
export async function realPath(path: string): Promise<string> {
  const resolved = await resolveLinks(path);
  // Windows and macOS have given the true case. Linux does not, on a Windows drive under WSL.
  return process.platform === 'linux' && (await ignoresCase(resolved)) ? withTrueCase(resolved) : resolved;
}

/**
 * Whether something that `lstat` finds at this path really has that path. It does not if a folder on the way has become a
 * link, or if only another letter case of the name is left.
 */
export async function isOwnName(path: string, isLink: boolean): Promise<boolean> {
  if (!isLink) return (await realPath(path)).normalize() === path.normalize();
  return (await isOwnName(dirname(path), false)) && (await readdir(dirname(path))).includes(basename(path));
}

async function ignoresCase(path: string): Promise<boolean> {
  if (dirname(path) === path) return false;
  const name = basename(path);
  const otherCase = name === name.toUpperCase() ? name.toLowerCase() : name.toUpperCase();
  const own = otherCase === name ? undefined : await lstat(path).catch(() => undefined);
  if (!own) return ignoresCase(dirname(path));
  return (await lstat(join(dirname(path), otherCase)).catch(() => undefined))?.ino === own.ino;
}

async function withTrueCase(path: string): Promise<string> {
  if (dirname(path) === path) return path;
  const folder = await withTrueCase(dirname(path));
  const name = basename(path);
  const names: string[] = await readdir(folder).catch(() => []);
  if (names.includes(name) || !(await lstat(path).catch(() => undefined))) return join(folder, name);
  return join(folder, names.find((each) => each.toLowerCase() === name.toLowerCase()) ?? name);
}
