import { stat } from 'node:fs/promises';
import { locate, needFolder, type Location } from '../../project/locate.ts';
import type { ProjectAccess } from '../../project/project-access.ts';
import { missingFile } from '../missing-file.ts';

const TIME_LIMIT_MS = 30_000;

/** The places that a listing or search covers: with no path, every workspace folder. */
export async function scopeOf(project: ProjectAccess, path: string | undefined): Promise<Location[]> {
  if (path && path !== '.' && path !== './') return [await locate(project, path)];
  if (project.roots.length === 0) throw needFolder();
  return Promise.all(project.roots.map((root) => locate(project, root)));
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
