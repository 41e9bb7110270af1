import { existsSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import { homeFolder } from '../../system/folders.ts';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';

const MAX_DEPTH = 5;
const MAX_ENTRIES = 2000;

export interface Sources {
  env: Env;
  /** The workspace folders whose files count: none, where the workspace is not trusted. */
  roots: readonly string[];
  warn(sentence: string): void;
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

export function warnOfSkipped({ warn }: Sources, skipped: readonly Skipped[]): void {
  for (const { path, why, partly } of skipped.filter(({ quiet }) => !quiet))
    warn(partly ? t('Part of {0} was skipped: {1}.', path, why) : t('{0} was skipped: {1}.', path, why));
}

/** From each root's Git root down to it. A repository of the whole home folder is no project. */
export function projectPlaces({ env, roots }: Pick<Sources, 'env' | 'roots'>): Place[] {
  const home = homeFolder(env);
  const places = roots.flatMap((root) => {
    const upwards = [root, ...foldersAbove(root).filter((folder) => !isInside(folder, home))];
    const top = upwards.findIndex((folder) => existsSync(join(folder, '.git')));
    const folders = upwards.slice(0, Math.max(top, 0) + 1).reverse();
    return folders.map((folder) => ({ folder, project: folders[0]! }));
  });
  return [...new Map(places.map((place) => [place.folder, place])).values()];
}

/** Finds paths in any letter case, and lists each folder once. */
export class Finder {
  readonly #listings = new Map<string, Promise<string[]>>();

  /** `name` has slashes. */
  async find(folder: string, name: string): Promise<string[]> {
    let found = [folder];
    for (const wanted of name.toLowerCase().split('/')) {
      const levels = found.map(async (parent) =>
        (await this.#list(parent)).filter((each) => each.toLowerCase() === wanted).map((each) => join(parent, each)),
      );
      found = (await Promise.all(levels)).flat();
    }
    return found;
  }

  async children(folder: string, name: string): Promise<string[]> {
    const lists = (await this.find(folder, name)).map(async (parent) =>
      (await this.#list(parent)).map((child) => join(parent, child)),
    );
    return (await Promise.all(lists)).flat();
  }

  /** The files at any depth whose names fit. */
  async below(folder: string, name: string, fits: RegExp, skipped: Skipped[]): Promise<string[]> {
    const files: string[] = [];
    let level = await this.children(folder, name);
    for (let depth = 0, seen = 0; level.length > 0; depth++) {
      seen += level.length;
      if (depth === MAX_DEPTH || seen > MAX_ENTRIES) {
        const why = t('all past {0} levels or {1} files', MAX_DEPTH, MAX_ENTRIES);
        skipped.push({ path: join(folder, name), why, partly: true });
        break;
      }
      const next: string[] = [];
      for (const path of level) {
        if ((await stat(path).catch(() => undefined))?.isDirectory())
          next.push(...(await this.#list(path)).map((child) => join(path, child)));
        else if (fits.test(path)) files.push(path);
      }
      level = next;
    }
    return files;
  }

  #list(folder: string): Promise<string[]> {
    const listing = this.#listings.get(folder) ?? readdir(folder).then(sorted, () => []);
    this.#listings.set(folder, listing);
    return listing;
  }
}

function sorted(names: string[]): string[] {
  return names.toSorted();
}
