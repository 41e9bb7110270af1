import { stat } from 'node:fs/promises';
import { dirname, relative, sep } from 'node:path';
import { isInside } from '../../../system/paths.ts';
import { parseGlob, type Glob } from '../../../system/search/glob.ts';
import type { Scope } from '../../../system/search/walk.ts';
import { locate, locateExisting, needFolder, type Location } from '../../project/locate.ts';
import type { ProjectAccess } from '../../project/project-access.ts';
import { missingFile } from '../missing-file.ts';
import type { LeftOut } from './left-out.ts';

const TIME_LIMIT_MS = 30_000;

/** The places that a listing or search covers: with no path, every workspace folder. */
export async function scopeOf(project: ProjectAccess, path: string | undefined): Promise<Location[]> {
  if (path && path !== '.' && path !== './') return [await locateExisting(project, path)];
  if (project.roots.length === 0) throw needFolder();
  return Promise.all(project.roots.map((root) => locate(project, root)));
}

/** How to walk one of those folders. */
export async function walkOf(
  project: ProjectAccess,
  { path: folder, asked }: Location,
  glob: string | undefined,
  leftOut: LeftOut,
): Promise<Omit<Scope, 'signal'> & { glob: Glob }> {
  const { roots, home } = project;
  const restrictions = await project.restrictions();
  // The user has agreed to a folder that a rule asks about, or it would not be walked.
  const agreed = restrictions.allOnPath(folder, 'read', true);
  const forbids = (path: string, asFolder: boolean): boolean => {
    const rule = restrictions.allOnPath(path, 'read', asFolder).find((each) => !agreed.includes(each));
    if (rule) leftOut.addRule(`"${rule.text}" in ${restrictions.placeOf(rule)}`);
    return rule !== undefined;
  };
  const root = roots.find((each) => isInside(each, folder));
  const starts = [dirname(folder), ...(root ? [root, dirname(root)] : [])];
  const spellings = [folder, asked, ...starts.map((start) => relative(start, folder))].filter(Boolean);
  const prefixes = [...new Set(spellings)].map((path) => `${path.replaceAll(sep, '/')}/`);
  return { folder, root, forbids, glob: await parseGlob(glob, prefixes), env: { ...process.env, HOME: home } };
}

/** What stands before the paths below a folder, in an answer. */
export function prefixOf({ name }: Location): string {
  return name === '.' ? '' : `${name}/`;
}

export async function isFolder(location: Location): Promise<boolean> {
  const stats = await stat(location.path).catch(() => undefined);
  if (!stats) throw await missingFile(location);
  return stats.isDirectory();
}

/** Runs a walk over files under a time limit. False if the time ran out, in which case its findings so far stand. */
export async function finishesInTime(
  signal: AbortSignal,
  walk: (signal: AbortSignal) => Promise<void>,
): Promise<boolean> {
  const timeout = AbortSignal.timeout(TIME_LIMIT_MS);
  try {
    await walk(AbortSignal.any([signal, timeout]));
    return true;
  } catch (error) {
    if (signal.aborted || !timeout.aborted) throw error;
    return false;
  }
}
