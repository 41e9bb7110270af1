import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { t } from '@vscode/l10n';
import type { SetupScope, Skipped } from '../../workspace/setup/places.ts';

const MAX_DEPTH = 5;
const MAX_ENTRIES = 2000;
const NO_SETUP = /^(\.|readme\b|licen[cs]e\b)/i;

/** Where the workspace is not trusted, it has no `roots`. */
export interface Sources extends SetupScope {
  warn(sentence: string): void;
}

export function warnOfSkipped({ warn }: Sources, skipped: readonly Skipped[]): void {
  for (const { path, why, partly } of skipped.filter(({ quiet }) => !quiet))
    warn(partly ? t('Part of {0} was skipped: {1}.', path, why) : t('{0} was skipped: {1}.', path, why));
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

  /** The files at any depth whose names fit, but for those in the folders of `others`. */
  async below(
    folder: string,
    name: string,
    fits: RegExp,
    skipped: Skipped[],
    others: string[] = [],
  ): Promise<string[]> {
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
      for (const path of level.filter((each) => !others.includes(each))) {
        if ((await stat(path).catch(() => undefined))?.isDirectory())
          next.push(...(await this.#list(path)).map((child) => join(path, child)));
        else if (fits.test(path)) files.push(path);
        else skipOtherFile(path, skipped);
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

export function skipOtherFile(path: string, skipped: Skipped[]): void {
  if (!NO_SETUP.test(basename(path)))
    skipped.push({ path, why: t('its name does not fit what that folder is for'), quiet: true });
}

function sorted(names: string[]): string[] {
  return names.toSorted();
}
