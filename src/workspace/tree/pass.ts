import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { foldersAbove } from '../../system/paths.ts';
import { sameState, unkept } from '../checkpoints/path-state.ts';
import { matchesStamp } from '../checkpoints/stamp.ts';
import { type Contents, inCaptureOrder } from './contents.ts';
import type { Sighting, Survey } from './survey.ts';
import type { Nodes, SeenChange, TreeNode } from './types.ts';

/** File times come from a coarser clock than ours. */
export const CLOCK_SLACK_MS = 20;

/** One look at the paths that may have changed. It brings the nodes up to date, and remembers what they were. */
export class Pass {
  /** Undefined for a path that had no node. */
  readonly former = new Map<string, TreeNode | undefined>();
  readonly #sightings = new Map<string, Sighting>();
  readonly #nodes: Nodes;
  readonly #survey: Survey;
  readonly #contents: Contents;
  readonly #maxEntries: number;

  constructor(nodes: Nodes, survey: Survey, contents: Contents, maxEntries: number) {
    this.#nodes = nodes;
    this.#survey = survey;
    this.#contents = contents;
    this.#maxEntries = maxEntries;
  }

  /** Visit a folder before what is in it: once it is gone, a path through it may lead somewhere else. */
  visit(path: string): void {
    const old = this.#nodes.get(path);
    const sighting = this.#survey.look(
      path,
      old !== undefined &&
        (old.state.kind !== 'unkept' ||
          !['disposable', 'repository', 'server_data', 'special'].includes(old.state.why)),
    );
    if (!sighting) return this.#remove(path);
    // What is in a folder that can no longer be listed is not known to have changed.
    if (old && sighting.why === 'unreadable' && (old.names || !sighting.stats)) return this.#shut(sighting, old);
    if (old?.names && sighting.names) return this.#relist(sighting, old.names, sighting.names);
    if (old?.state.kind === 'unkept' && old.state.why === 'large' && sighting.names)
      return this.#put({ ...sighting, why: 'large' });
    for (const name of old?.names ?? []) this.#remove(join(path, name));
    this.#add(sighting);
  }

  /** `since` is when the whole tree was last looked at. */
  results(since: number): SeenChange[] {
    const changes: SeenChange[] = [];
    const formerInodes = new Set([...this.former.values()].map((node) => node?.stamp?.[0]));
    const formerHashes = new Set(
      [...this.former.values()].map((node) => node?.state.kind === 'file' && node.state.hash),
    );
    // A file that had only just changed has no stamp, and so may be any of them under a new name.
    const isTraceable = [...this.former].every(
      ([path, old]) => old?.stamp !== null || old.names || sameState(old.state, this.#nodes.get(path)?.state ?? null),
    );
    for (const [path, old] of this.former) {
      const [before, after] = [old?.state ?? null, this.#nodes.get(path)?.state ?? null];
      const stats = this.#sightings.get(path)?.stats;
      if (sameState(before, after) || this.#wasLeftOut(path)) continue;
      // It is the same, and could be saved before but not now, or the reverse.
      if (old && stats && matchesStamp(old.stamp, stats)) continue;
      if (before?.kind === 'unkept' && before.folder && after?.kind === 'folder') continue;
      if (before?.kind === 'unkept' && stats?.isFile() && sameState(before, unkept(before.why, stats))) continue;
      const isOlder = stats?.isFile() && stats.birthtimeMs > 0 && stats.birthtimeMs < since - CLOCK_SLACK_MS;
      const isStranger = after?.kind !== 'file' || (!formerHashes.has(after.hash) && !formerInodes.has(stats?.ino));
      const arrived =
        isTraceable &&
        isOlder &&
        isStranger &&
        stats?.nlink === 1 &&
        (before === null || (old?.stamp != null && old.stamp[0] !== stats.ino));
      const unsure = arrived || (after?.kind === 'unkept' && after.why === 'in_use');
      changes.push({ path, before, after, at: stats?.ctimeMs ?? timeOfRemoval(path), unsure });
    }
    return changes;
  }

  /** What comes to light in a folder that was left out is not known to be new. */
  #wasLeftOut(path: string): boolean {
    return foldersAbove(path).some((folder) => this.former.get(folder)?.state.kind === 'unkept');
  }

  #relist(sighting: Sighting, oldNames: string[], names: string[]): void {
    this.#put(sighting);
    const present = new Set(names);
    for (const name of oldNames) if (!present.has(name)) this.#remove(join(sighting.path, name));
    for (const name of names) if (!this.#nodes.has(join(sighting.path, name))) this.visit(join(sighting.path, name));
  }

  #shut(sighting: Sighting, { names }: TreeNode): void {
    if (names && sighting.stats) this.#put({ ...sighting, why: undefined, names });
  }

  #add(first: Sighting): void {
    const all = this.#survey.walk(first, this.#maxEntries - this.#nodes.size);
    if (!all || !this.#contents.admit(all)) return this.#put({ ...first, why: 'large' });
    for (const sighting of inCaptureOrder(all)) this.#put(sighting);
  }

  #put(sighting: Sighting): void {
    const node = this.#contents.capture(sighting);
    this.#remember(sighting.path);
    this.#sightings.set(sighting.path, sighting);
    this.#nodes.set(sighting.path, node);
  }

  #remove(path: string): void {
    for (const name of this.#nodes.get(path)?.names ?? []) this.#remove(join(path, name));
    this.#remember(path);
    this.#contents.release(path);
    this.#nodes.delete(path);
  }

  #remember(path: string): void {
    if (!this.former.has(path)) this.former.set(path, this.#nodes.get(path));
  }
}

function timeOfRemoval(path: string): number {
  for (const folder of foldersAbove(path)) {
    try {
      return lstatSync(folder).ctimeMs;
    } catch {
      continue;
    }
  }
  return Date.now();
}
