import { lstatSync, readdirSync, type Stats } from 'node:fs';
import { basename, join } from 'node:path';
import { isMissing } from '../../system/text/disk.ts';
import { databaseOf, isPartOfDatabase } from '../checkpoints/databases.ts';
import { type GapReason, MAX_FILE_BYTES } from '../checkpoints/path-state.ts';
import { isStaged, sweepStaged } from '../files/staging.ts';
import type { IgnoreRules } from './ignore-rules.ts';
import type { Repositories } from './repositories.ts';
import type { TreeOptions } from './types.ts';

/** A path whose content has not been read yet. */
export interface Sighting {
  path: string;
  /** Unset where even `lstat` fails. */
  stats?: Stats;
  lookedAt: number;
  /** Of a folder that is covered. */
  names?: string[];
  /** Of anything that is not. */
  why?: GapReason;
}

/** Decides what is covered, from names and sizes alone. */
export class Survey {
  readonly #options: TreeOptions;
  readonly #repositories: Repositories;
  readonly #rules: IgnoreRules;

  constructor(options: TreeOptions, repositories: Repositories, rules: IgnoreRules) {
    this.#options = options;
    this.#repositories = repositories;
    this.#rules = rules;
  }

  /** Undefined where there is nothing. What `wasCovered` stays so, whatever the ignore files now say. */
  look(path: string, wasCovered = false): Sighting | undefined {
    const lookedAt = Date.now();
    let stats: Stats | undefined;
    try {
      stats = lstatSync(path);
      if (stats.isDirectory()) return { path, stats, lookedAt, ...this.#lookInside(path, wasCovered) };
      return { path, stats, lookedAt, why: this.#whyNotFile(path, stats, wasCovered) };
    } catch (error) {
      // A name that is not UTF-8 comes back from a listing with U+FFFD in it, and then names nothing.
      return isMissing(error) && !basename(path).includes('\uFFFD')
        ? undefined
        : { path, stats, lookedAt, why: 'unreadable' };
    }
  }

  /** The sighting and all below it, or undefined if that is more than `room` entries. */
  walk(first: Sighting, room: number): Sighting[] | undefined {
    const all = [first];
    for (const { path, names = [] } of all) {
      if (all.length + names.length > room) return undefined;
      for (const name of names) {
        const sighting = this.look(join(path, name));
        if (sighting) all.push(sighting);
      }
    }
    return all;
  }

  #lookInside(folder: string, wasCovered: boolean): Pick<Sighting, 'names' | 'why'> {
    if (basename(folder) === '.git') return { why: 'repository' };
    if (!wasCovered && this.#rules.ignores(folder, true)) return { why: 'ignored' };
    const names = readdirSync(folder);
    if (names.includes('.git')) this.#repositories.notice(folder);
    if (names.some(isStaged)) sweepStaged(folder);
    return { names: names.filter((name) => !isStaged(name) && join(folder, name) !== this.#options.ownFolder) };
  }

  #whyNotFile(path: string, stats: Stats, wasCovered: boolean): GapReason | undefined {
    if (stats.isSymbolicLink()) return undefined;
    if (!stats.isFile()) return 'special';
    const database = databaseOf(path) === path ? undefined : this.look(databaseOf(path));
    if (database?.why && isPartOfDatabase(path)) return database.why;
    if (stats.size > MAX_FILE_BYTES) return 'large';
    const isSmall = stats.size <= this.#options.limits.ignoredFileBytes;
    return isSmall || wasCovered || !this.#rules.ignores(path, false) ? undefined : 'ignored';
  }
}
