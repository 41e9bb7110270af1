import { lstatSync, readdirSync, type Stats } from 'node:fs';
import { basename, join } from 'node:path';
import type { GapReason } from '../../protocol/changes.ts';
import { statsOf } from '../../system/control-files.ts';
import { isMissing } from '../../system/text/disk.ts';
import { MAX_FILE_BYTES } from '../checkpoints/path-state.ts';
import { isStaged, sweepStaged } from '../files/staging.ts';
import type { IgnoreRules } from './ignore-rules.ts';
import { whyLeftOut } from './kinds.ts';
import type { Repositories } from './repositories.ts';
import type { TreeOptions } from './types.ts';

/** A path whose content has not been read yet. */
export interface Sighting {
  path: string;
  /** Unset where even `lstat` fails. */
  stats?: Stats;
  lookedAt: number;
  /** Of a folder that is saved. */
  names?: string[];
  /** Of anything that is not. */
  why?: GapReason;
  /** Ignored or very large, and so saved only within the budget for data. */
  isData?: boolean;
}

/** Finds what is in a project, from names and sizes alone. */
export class Survey {
  readonly #options: TreeOptions;
  readonly #repositories: Repositories;
  readonly #rules: IgnoreRules;

  constructor(options: TreeOptions, repositories: Repositories, rules: IgnoreRules) {
    this.#options = options;
    this.#repositories = repositories;
    this.#rules = rules;
  }

  /** Undefined where there is nothing. What `wasSaved` is never disposable, whatever the ignore files now say. */
  look(path: string, wasSaved = false): Sighting | undefined {
    const lookedAt = Date.now();
    let stats: Stats | undefined;
    try {
      stats = lstatSync(path);
      const seen = { path, stats, lookedAt };
      if (stats.isSymbolicLink()) return seen;
      if (!stats.isFile() && !stats.isDirectory()) return { ...seen, why: 'special' };
      const names = stats.isDirectory() ? readdirSync(path) : undefined;
      const why = wasSaved || path === this.#options.root ? undefined : whyLeftOut(path, names, this.#rules);
      if (why) return { ...seen, why };
      return { ...seen, isData: this.#isData(path, stats), names: names && this.#saved(path, names) };
    } catch (error) {
      // A name that is not UTF-8 comes back from a listing with U+FFFD in it, and then names nothing.
      return isMissing(error) && !basename(path).includes('\uFFFD')
        ? undefined
        : { path, stats, lookedAt, why: 'unreadable' };
    }
  }

  /**
   * The sighting and all below it, or undefined if that is more than `room` entries. Ignored folders come last, and one
   * that does not fit is left out alone.
   */
  walk(first: Sighting, room: number): Sighting[] | undefined {
    const { dataEntries } = this.#options.limits;
    const ignored: Sighting[] = [];
    const all = first.isData ? this.#walk(first, Math.min(room, dataEntries)) : this.#walk(first, room, ignored);
    for (const folder of all ? ignored : []) {
      const inside = this.#walk(folder, Math.min(room - all!.length, dataEntries));
      for (const sighting of inside ?? [{ ...folder, names: undefined, why: 'large' }]) all!.push(sighting);
    }
    return all;
  }

  #walk(first: Sighting, room: number, ignored?: Sighting[]): Sighting[] | undefined {
    const all = [first];
    for (const { path, names = [] } of all) {
      if (all.length + names.length > room) return undefined;
      for (const name of names) {
        const sighting = this.look(join(path, name));
        if (sighting) (ignored && sighting.isData && sighting.names ? ignored : all).push(sighting);
      }
    }
    return all;
  }

  /** A small ignored file among the source, such as `.env`, is saved whatever the budget. */
  #isData(path: string, stats: Stats): boolean {
    if (stats.size > MAX_FILE_BYTES || this.#rules.isInIgnored(path)) return true;
    const isSmall = stats.isFile() && stats.size <= this.#options.limits.ignoredFileBytes;
    return !isSmall && this.#rules.ignores(path, stats.isDirectory());
  }

  /** Git's own folder is not among them: its state is kept as parts. */
  #saved(folder: string, names: string[]): string[] {
    if (names.includes('.git')) this.#repositories.notice(folder);
    if (names.some(isStaged)) sweepStaged(folder);
    const isGits = (name: string): boolean => name === '.git' && statsOf(join(folder, name))?.isDirectory() === true;
    return names.filter((name) => !isStaged(name) && !isGits(name) && join(folder, name) !== this.#options.ownFolder);
  }
}
