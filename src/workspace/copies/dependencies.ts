import { readFileSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, realpath, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { whenFree } from '../../system/busy-files.ts';
import { statsOf } from '../../system/control-files.ts';
import { homeFolder } from '../../system/folders.ts';
import { isInside, namesIn } from '../../system/paths.ts';
import { findProgram } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { holdsDependencies } from '../tree/kinds.ts';
import { cloneInto, leadsToFolder } from './clone.ts';
import { EDITABLE_INSTALL, relink, type Twins, withPathsMoved } from './relink.ts';

/** The names of what is installed beside the folders that the copy has, and is not in the copy. */
export async function missingDependencies({ source, copy }: Twins, below = ''): Promise<string[]> {
  const entries = await readdir(join(source, below), { withFileTypes: true }).catch(() => []);
  const found = entries.map(async (entry) => {
    const name = join(below, entry.name);
    if (entry.name === '.git' || (entry.isFile() && !entry.name.startsWith('.pnp.'))) return [];
    const there = statsOf(join(copy, name));
    if (holdsDependencies(join(source, name))) return there ? [] : [name];
    return entry.isDirectory() && there?.isDirectory() ? missingDependencies({ source, copy }, name) : [];
  });
  return (await Promise.all(found)).flat();
}

/**
 * Gives the copy a folder of dependencies, whole or not at all. `staging` is on the copy's disk, and outside it. Returns
 * the programs in there that still lead to the source.
 */
export async function bringDependencies(
  name: string,
  twins: Twins,
  staging: string,
  signal: AbortSignal,
): Promise<string[]> {
  // Through a link to the user's folder, a write would reach it.
  const [from, to] = [await realpath(join(twins.source, name)), join(twins.copy, name)];
  await mkdir(staging, { recursive: true });
  const scratch = await mkdtemp(join(staging, 'copy-'));
  try {
    const staged = join(scratch, basename(from));
    await cloneInto(scratch, [from], signal);
    const stuck = (await leadsToFolder(staged)) ? await relink(from, staged, to, twins) : [];
    signal.throwIfAborted();
    if (!statsOf(to) && isInside(twins.copy, await realpath(dirname(to)))) await whenFree(to, () => rename(staged, to));
    return stuck;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** The editable installs by which the `python` of the copy's commands imports the source, from outside both. */
export async function installsOfSource(env: Env, twins: Twins): Promise<string[]> {
  const python = (await findProgram('python', env)) ?? (await findProgram('python3', env));
  if (!python || isInside(twins.copy, python)) return [];
  const prefixes = [dirname(python), dirname(dirname(python)), join(homeFolder(env), '.local')];
  const sites = prefixes.flatMap((prefix) => [
    join(prefix, 'Lib', 'site-packages'),
    ...namesIn(join(prefix, 'lib'))
      .filter((name) => name.startsWith('python'))
      .map((name) => join(prefix, 'lib', name, 'site-packages')),
  ]);
  const namesSource = (path: string): boolean => {
    const text = statsOf(path)?.isFile() ? readFileSync(path, 'latin1') : '';
    return withPathsMoved(text, twins) !== text;
  };
  return sites.flatMap((site) =>
    namesIn(site)
      .filter((name) => EDITABLE_INSTALL.test(name))
      .map((name) => join(site, name))
      .filter(namesSource),
  );
}
