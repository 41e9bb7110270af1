import { existsSync } from 'node:fs';
import { readdir, readFile, readlink, rm, stat, writeFile } from 'node:fs/promises';
import { basename, delimiter, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { isInside } from '../../system/paths.ts';
import { pathEntries } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { activateVenv, findVenv } from '../../system/process/python.ts';
import { withVariables } from '../../system/process/variables.ts';
import { leadsToFolder, makeLink } from './clone.ts';

/** The real paths of a folder and of its copy. */
export interface Twins {
  source: string;
  copy: string;
}

/** Where installers write a full path: scripts' first lines, editable installs, and pnpm's records. */
const SCRIPT_FOLDER = /^(\.?bin|Scripts)$/;
export const EDITABLE_INSTALL = /\.(pth|egg-link)$|^_.*editable.*\.py$/;
const INSTALL_RECORD = /^(pyvenv\.cfg|direct_url\.json|\.modules\.yaml|\.pnpm-workspace-state.*\.json)$/;
const MAX_SCRIPT_BYTES = 1_000_000;
const SEARCH_PATHS = /^(PATH|PYTHONPATH|NODE_PATH|VIRTUAL_ENV|CONDA_PREFIX)$/i;

/** Undefined for a path outside the source. */
export function twinOf(path: string, { source, copy }: Twins): string | undefined {
  return isAbsolute(path) && isInside(source, path) ? join(copy, relative(source, path)) : undefined;
}

/** An environment that the user has activated would otherwise run the programs of the source. */
export function environmentInCopy(env: Env, twins: Twins, cwd: string): Env {
  const moved = (entry: string): string => {
    const twin = twinOf(entry, twins);
    return twin && existsSync(twin) ? twin : entry;
  };
  const entries = Object.entries(env).map(([name, value]) =>
    SEARCH_PATHS.test(name) ? [name, value?.split(delimiter).map(moved).join(delimiter)] : [name, value],
  );
  const inCopy = Object.fromEntries(entries) as Env;
  // A chat may have made one where the source has none.
  const venv = findVenv(cwd);
  if (!venv || venv === inCopy.VIRTUAL_ENV || !isInside(twins.copy, venv)) return inCopy;
  const { folders, variables } = activateVenv(venv);
  return withVariables(inCopy, { ...variables, PATH: [...folders, ...pathEntries(inCopy)].join(delimiter) });
}

/**
 * Makes what was cloned from `from`, and lies at `at` for now, lead to the copy wherever it led to the source. `to` is
 * where it will lie. Returns the files that still name the source, since they are programs and not text.
 */
export async function relink(from: string, at: string, to: string, project: Twins): Promise<string[]> {
  const all = [{ source: from, copy: to }, project];
  const stuck: string[] = [];
  const visit = async (name: string): Promise<void> => {
    const work = (await readdir(join(at, name), { withFileTypes: true })).map(async (entry) => {
      const inner = join(name, entry.name);
      const path = join(at, inner);
      if (entry.isDirectory()) return visit(inner);
      if (entry.isSymbolicLink()) return redirect(join(from, inner), path, join(to, inner), all);
      const mayName = EDITABLE_INSTALL.test(entry.name) || INSTALL_RECORD.test(entry.name);
      if (entry.isFile() && (mayName || SCRIPT_FOLDER.test(basename(name))) && !(await rewrite(path, all)))
        stuck.push(join(to, inner));
    });
    await Promise.all(work);
  };
  await visit('');
  return stuck;
}

/** A link that leaves the source by a relative path would lead nowhere from the copy. */
async function redirect(original: string, path: string, final: string, all: Twins[]): Promise<void> {
  const text = await readlink(path);
  const target = resolve(dirname(original), await readlink(original).catch(() => text));
  const wanted = all.map((twins) => twinOf(target, twins)).find(Boolean) ?? target;
  if (resolve(dirname(final), text) === wanted) return;
  await rm(path);
  await makeLink(wanted, path, await leadsToFolder(original));
}

/** False where it names the source, and cannot be made not to. */
async function rewrite(path: string, all: Twins[]): Promise<boolean> {
  if ((await stat(path)).size > MAX_SCRIPT_BYTES) return true;
  // Latin-1 keeps every byte.
  const text = await readFile(path, 'latin1');
  const moved = all.reduce(withPathsMoved, text);
  if (moved === text) return true;
  if (text.includes('\0')) return false;
  return writeFile(path, moved, 'latin1').then(
    () => true,
    () => false,
  );
}

/** `text` has a character for each byte. A path may be spelled as it is, as in a string literal, or as in a URL. */
export function withPathsMoved(text: string, { source, copy }: Twins): string {
  const spellings = [
    (path: string) => path,
    (path: string) => path.replaceAll('\\', '\\\\'),
    (path: string) => path.replaceAll('\\', '/'),
  ].map((spell) => [source, copy].map((path) => Buffer.from(spell(path)).toString('latin1')) as [string, string]);
  const moves = new Map(spellings.toReversed());
  const anySource = [...moves.keys()].map((path) =>
    path.replace(/[^\w/]/g, (char) => (char > '~' ? char : `\\${char}`)),
  );
  const pattern = new RegExp(`(?<![\\w.-])(${anySource.join('|')})(?![\\w.\\x80-\\xff-])`, 'g');
  return text.replace(pattern, (found) => moves.get(found)!);
}
