import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { homeFolder } from '../../system/folders.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';

export interface SetupScope {
  env: Env;
  /** The workspace folders whose files count. */
  roots: readonly string[];
}

/** A folder that may hold rules, skills or hooks. */
export interface Place {
  folder: string;
  /** The project that its links and imports must stay in. Unset for the user's own. */
  project?: string;
}

/** Something that was found and is not used, or not all of it. */
export interface Skipped {
  path: string;
  /** Finishes the sentence "… was skipped:". */
  why: string;
  /** The rest of it is used. */
  partly?: boolean;
  /** Nothing is broken, so only `/context` tells of it. */
  quiet?: boolean;
}

/** From each root's Git root down to it. A repository of the whole home folder is no project. */
export function projectPlaces({ env, roots }: SetupScope): Place[] {
  const home = homeFolder(env);
  const places = roots.flatMap((root) => {
    const upwards = [root, ...foldersAbove(root).filter((folder) => !isInside(folder, home))];
    const top = upwards.findIndex((folder) => existsSync(join(folder, '.git')));
    const folders = upwards.slice(0, Math.max(top, 0) + 1).reverse();
    return folders.map((folder) => ({ folder, project: folders[0]! }));
  });
  return [...new Map(places.map((place) => [place.folder, place])).values()];
}
