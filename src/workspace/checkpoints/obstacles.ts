import { t } from '@vscode/l10n';
import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { foldersAbove } from '../../system/paths.ts';
import { isStaged } from '../files/staging.ts';
import type { Step } from './entries.ts';
import { isFolderOrNothing, type PathState } from './path-state.ts';
import type { PathReader } from './path-reader.ts';

/** By path, why a step cannot be taken. A restore must know that before it removes a file that was moved from there. */
export async function findObstacles(plan: Step[], reader: PathReader): Promise<Map<string, string>> {
  const obstacles = new Map<string, string>();
  const coming = plan.filter(({ to }) => to !== null);
  const needed = neededFolders(plan);
  const ends = new Map<string, PathState>(plan.map(({ path, to }) => [path, to]));

  for (const { path, from, to } of coming) {
    if (to?.kind === 'folder' || !isFolderOrNothing(from)) continue;
    if (!needed.has(path) && (from === null || (await endsEmpty(path, ends)))) continue;
    obstacles.set(
      path,
      t(
        '{0} stays a folder, because it holds files that the chat did not make. Move them, and restore again.',
        basename(path),
      ),
    );
  }
  for (const path of obstacles.keys()) ends.delete(path);

  const noFolders = new Set<string>();
  for (const folder of needed) {
    const end = ends.has(folder) ? ends.get(folder) : await reader.state(folder);
    if (end?.kind === 'file' || end?.kind === 'link') noFolders.add(folder);
  }
  for (const { path } of noFolders.size > 0 ? coming : []) {
    const folder = foldersAbove(path).find((each) => noFolders.has(each));
    if (folder) obstacles.set(path, t('{0} cannot be written, because {1} is not a folder.', basename(path), folder));
  }
  return obstacles;
}

/** The folders that these steps put something into, at any depth. */
export function neededFolders(steps: Step[]): Set<string> {
  return new Set(steps.flatMap(({ path, to }) => (to === null ? [] : foldersAbove(path))));
}

async function endsEmpty(folder: string, ends: Map<string, PathState>): Promise<boolean> {
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    const path = join(folder, entry.name);
    const goes = ends.get(path) === null && (!entry.isDirectory() || (await endsEmpty(path, ends)));
    if (!goes && !isStaged(entry.name)) return false;
  }
  return true;
}
