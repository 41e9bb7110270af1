import { t } from '@vscode/l10n';
import { readdirSync } from 'node:fs';
import { readlink, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';

const MAX_LINKS = 40;

/** True for the folder itself too. */
export function isInside(folder: string, path: string): boolean {
  const route = relative(folder, path);
  return route !== '..' && !route.startsWith(`..${sep}`) && !isAbsolute(route);
}

/** Even to look at a network path makes Windows send the user's credentials to its host. */
export function checkNetworkPath(roots: string[], path: string): void {
  if (path.startsWith('\\\\') && !roots.some((root) => isInside(root, path)))
    throw new Error('A network or device path outside the workspace cannot be used.');
}

/** Relative to its workspace folder, whose name comes first if there are several. */
export function shortName(roots: string[], path: string): string {
  const root = roots.find((each) => isInside(each, path));
  if (!root) return path;
  const twins = roots.filter((each) => basename(each) === basename(root));
  if (twins.length > 1) return path;
  return relative(roots.length > 1 ? dirname(root) : root, path).replaceAll(sep, '/') || '.';
}

/** Where a write to `path` would land, even if the file or the target of its link does not exist yet. */
export async function resolveLinks(path: string, followed = 0): Promise<string> {
  const real = await realpath(path).catch(() => undefined);
  if (real !== undefined || dirname(path) === path) return real ?? path;
  if (followed > MAX_LINKS) throw new Error(t('{0} is a loop of links.', path));
  const folder = await resolveLinks(dirname(path), followed);
  const entry = join(folder, basename(path));
  const target = await readlink(entry).catch(() => undefined);
  return target === undefined ? entry : resolveLinks(resolve(folder, target), followed + 1);
}

/** A path for patterns to test. Windows and macOS ignore case, and Windows also trailing dots, trailing spaces and stream names. */
export function comparable(path: string): string {
  const parts = path.toLowerCase().split(/[/\\]/);
  return `/${parts.map((part) => /^[^:]*[^:. ]/.exec(part)?.[0] ?? part).join('/')}`;
}

/** Empty for what cannot be listed. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Nearest first. */
export function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === path ? [] : [folder, ...foldersAbove(folder)];
}
