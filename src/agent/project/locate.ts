import { t } from '@vscode/l10n';
import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkNetworkPath, isInside, resolveLinks, shortName } from '../../system/paths.ts';
import { withoutCjkSpacing } from '../../system/text/look-alikes.ts';
import { checkNames } from '../../system/windows-names.ts';
import { withNearNames } from './near-names.ts';

export { shortName };

export interface ProjectRoots {
  cwd: string;
  /** A change of folders replaces the list, so read it at each use. */
  roots: string[];
  home: string;
  /** The folder that the chat's commands know as `/tmp`, where they are confined. */
  temporary(): Promise<string | undefined>;
  /** Whether the user wrote this path in one of their messages, or attached it. */
  userNamed(path: string): boolean;
}

export interface Location {
  /** The file itself, with links resolved but the workspace folder spelled as the editor spells it. */
  path: string;
  /** The absolute path as it was asked for. It differs from `path` where a link is on the way. */
  asked: string;
  /** Short, for people and the model. */
  name: string;
}

const MAX_PATH_CHARS = 4096;
const TMP = '/tmp';

export function needFolder(): Error {
  return new Error(t('No folder is open. Open a folder to work with files and commands.'));
}

/** Finds the file that the model means. Where two workspace folders fit, it is an error, never a guess. */
export async function locate(folders: ProjectRoots, given: string): Promise<Location> {
  if (given.length > MAX_PATH_CHARS || given.includes('\0')) throw new Error('That is not a valid path.');
  const plain = expand(withOwnSlashes(given, folders.cwd), folders.home);
  const named = isAbsolute(plain) ? resolve(plain) : inRoots(folders, plain);
  checkNetworkPath(folders.roots, named);
  checkNames(named);
  const absolute = await asCommandsSee(folders, named);
  // macOS stores accents decomposed, and a model writes them composed.
  const asked = [absolute, absolute.normalize('NFD'), absolute.normalize('NFC')].find(existsSync) ?? absolute;
  const path = await respell(folders.roots, await resolveLinks(asked));
  const temporary =
    absolute.startsWith('/') && !folders.roots.some((root) => isInside(root, path)) && (await folders.temporary());
  const isTemporary = temporary && isInside(temporary, path);
  return { path, asked, name: isTemporary ? join(TMP, relative(temporary, path)) : shortName(folders.roots, path) };
}

/** Like `locate`, for a file that must be there. It forgives the spaces that models cannot help adding to Chinese names. */
export async function locateExisting(folders: ProjectRoots, given: string): Promise<Location> {
  const location = await locate(folders, given);
  const meant = await withNearNames(location.asked, withoutCjkSpacing);
  return meant !== location.asked && existsSync(meant) ? locate(folders, meant) : location;
}

/** In a sandbox `/tmp` is the chat's own. A file that the user points to in the machine's is still found. */
async function asCommandsSee(folders: ProjectRoots, path: string): Promise<string> {
  if (sep !== '/' || !isInside(TMP, path)) return path;
  const temporary = await folders.temporary();
  if (!temporary || [temporary, folders.home, ...folders.roots].some((each) => isInside(each, path))) return path;
  const own = join(temporary, relative(TMP, path));
  return !existsSync(own) && existsSync(path) && folders.userNamed(path) && path !== TMP ? path : own;
}

/** A user on Windows who works over SSH or in WSL types `src\app.ts`, and the model repeats it. */
function withOwnSlashes(given: string, cwd: string): string {
  if (sep !== '/' || !given.includes('\\') || existsSync(resolve(cwd, given))) return given;
  if (/^([a-z]:|\\)\\/i.test(given)) throw new Error(`${given} is a Windows path, and the workspace is at ${cwd}.`);
  // In a path that has slashes too, it is a shell's escape.
  return given.replace(given.includes('/') ? /\\([ ()[\]])/g : /\\( )/g, '$1').replaceAll('\\', '/');
}

function expand(given: string, home: string): string {
  if (given.startsWith('file://')) return fileURLToPath(given);
  if (/^~($|[/\\])/.test(given)) return join(home, given.slice(1));
  // Git Bash prints C:\ as /c/.
  return process.platform === 'win32' ? given.replace(/^\/([a-z])\//i, '$1:/') : given;
}

function inRoots({ cwd, roots }: ProjectRoots, path: string): string {
  if (roots.length === 0) throw needFolder();
  if (roots.length === 1) return resolve(cwd, path);
  const [first] = path.replace(/^\.[/\\]/, '').split(/[/\\]/);
  const named = roots.filter((root) => basename(root) === first).map((root) => resolve(dirname(root), path));
  const all = [...new Set([...named, ...roots.map((root) => resolve(root, path))])];
  const inExistingFolder = all.filter((each) => existsSync(dirname(each)));
  const fitting = [named.filter(existsSync), all.filter(existsSync), named, inExistingFolder, all].find(
    (candidates) => candidates.length > 0,
  )!;
  if (fitting.length === 1) return fitting[0]!;
  throw new Error(`"${path}" is ambiguous in this workspace. Use one of: ${fitting.join(', ')}`);
}

async function respell(roots: string[], real: string): Promise<string> {
  for (const root of roots) {
    const realRoot = await resolveLinks(root);
    if (isInside(realRoot, real)) return join(root, relative(realRoot, real));
  }
  return real;
}
