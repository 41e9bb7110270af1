import { readFileSync, readlinkSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import type { GapReason } from '../../protocol/changes.ts';
import { errorCode } from '../../system/errors.ts';
import { namesIn } from '../../system/paths.ts';
import { OpenFiles } from '../../system/process/open-files.ts';
import { databaseOf, filesOfDatabase, isPartOfDatabase } from '../checkpoints/databases.ts';
import { blobsFolder } from '../checkpoints/layout.ts';
import { hashOf, MAX_FILE_BYTES, modeOf, unkept } from '../checkpoints/path-state.ts';
import { matchesStamp, settledStamp } from '../checkpoints/stamp.ts';
import { Blobs, IN_MEMORY_BYTES } from '../store/blobs.ts';
import { Pins } from '../store/pins.ts';
import { hasRoom, withReserve } from '../store/room.ts';
import type { Repositories } from './repositories.ts';
import { redeem, type Repository } from './repository.ts';
import type { Sighting } from './survey.ts';
import type { Circumstances, Nodes, TreeNode, TreeOptions } from './types.ts';
import { versionOfListing } from './unsaved-folders.ts';

const BLOCK_BYTES = 4096;
const REDEEMED_BYTES = 64 * 1024 * 1024;

/** Makes sure that the bytes of each saved file can be had again: from Git where it has them, else from a copy. */
export class Contents {
  readonly blobs: Blobs;
  readonly pins: Pins;
  /** Since a sweep was last asked for. */
  copiedBytes = 0;
  readonly #options: TreeOptions;
  readonly #repositories: Repositories;
  /** By path, what each file of data takes of the budget. */
  readonly #charges = new Map<string, number>();
  #charged = 0;
  #budget = 0;
  #openFiles = new OpenFiles();

  constructor(options: TreeOptions, repositories: Repositories) {
    this.#options = options;
    this.#repositories = repositories;
    this.blobs = new Blobs(blobsFolder(options.ownFolder));
    this.pins = new Pins(this.blobs);
  }

  beginLook({ dataBytes, ownGroups }: Circumstances): void {
    this.#budget = dataBytes;
    this.#openFiles = new OpenFiles(ownGroups);
  }

  fitsBudget(size: number): boolean {
    return this.#charged + size <= this.#budget;
  }

  /** Whether a program that is not ours has this database, or this journal's, open. */
  isInUse(path: string): boolean {
    return this.#openFiles.anyOpen(filesOfDatabase(databaseOf(path)));
  }

  /** False for more than the limits allow. Repositories that are too large to copy begin to lend. */
  admit(sightings: Sighting[]): boolean {
    const { bytes, copiedBytes, smallRepositoryBytes } = this.#options.limits;
    const sizes = new Map<Repository | undefined, number>();
    let total = 0;
    for (const { path, stats, why, isData } of sightings) {
      if (why || isData || !stats?.isFile()) continue;
      const around = this.#repositories.around(dirname(path));
      const holder = around?.tracks(path) ? around : undefined;
      const size = Math.ceil(stats.size / BLOCK_BYTES) * BLOCK_BYTES;
      sizes.set(holder, (sizes.get(holder) ?? 0) + size);
      total += size;
    }
    for (const [repository, size] of sizes) if (repository && size > smallRepositoryBytes) repository.lends = true;
    return total <= bytes && (sizes.get(undefined) ?? 0) <= copiedBytes;
  }

  /** `earlier` spares the reading of a file that has not changed since. */
  capture(sighting: Sighting, earlier?: TreeNode): TreeNode {
    const { path, stats, isData } = sighting;
    this.release(path);
    const node = this.#read(sighting, earlier);
    if (node.state.kind !== 'file') return node;
    if (!node.loan) this.pins.add(node.state.hash);
    if (isData && stats) this.#charges.set(path, stats.size);
    this.#charged += this.#charges.get(path) ?? 0;
    return node;
  }

  /** The file has gone, and with it its share of the budget. */
  release(path: string): void {
    this.#charged -= this.#charges.get(path) ?? 0;
    this.#charges.delete(path);
  }

  isSecured(path: string, { state, loan }: TreeNode): boolean {
    if (state.kind !== 'file') return state.kind === 'link';
    return loan ? this.#repositories.around(dirname(path))?.holds(loan) === true : this.blobs.has(state.hash);
  }

  /** Gives each of these files a copy of its own, as far as its bytes can still be found. */
  secure(files: TreeNode[], present: Nodes, pinFolders: Iterable<string>): void {
    const lacking = (): TreeNode[] => files.filter(({ state }) => state.kind === 'file' && !this.blobs.has(state.hash));
    for (const gitFolder of [...this.#repositories.all.map((each) => each.gitFolder), ...pinFolders]) {
      const wanted = lacking().filter(({ loan }) => loan);
      if (wanted.length === 0) break;
      for (const batch of inBatches(wanted))
        for (const bytes of redeem(
          this.#options,
          gitFolder,
          batch.map(({ loan }) => loan!),
        ))
          if (bytes) this.#keepUrgently(() => bytes);
    }
    const hashes = new Set(lacking().map(({ state }) => state.kind === 'file' && state.hash));
    for (const [path, { state }] of hashes.size > 0 ? present : [])
      if (state.kind === 'file' && hashes.delete(state.hash)) this.#keepUrgently(() => readFileSync(path));
  }

  #keepUrgently(read: () => Buffer): void {
    try {
      withReserve(this.#options.ownFolder, () => this.blobs.keep(read()));
    } catch {
      // The file is then named as lost.
    }
  }

  #read({ path, stats, lookedAt, names, why, isData }: Sighting, earlier?: TreeNode): TreeNode {
    const stamp = stats ? settledStamp(stats, lookedAt) : null;
    if (why && stats?.isDirectory())
      return { state: { ...unkept(why, stats), version: versionOfListing(namesIn(path)) }, stamp };
    if (why || !stats) return { state: unkept(why ?? 'unreadable', stats), stamp };
    if (names) return { state: { kind: 'folder', mode: modeOf(stats) }, stamp, names };
    const fits = !isData || this.fitsBudget(stats.size);
    if (fits && earlier && matchesStamp(earlier.stamp, stats) && this.isSecured(path, earlier)) return earlier;
    try {
      if (stats.isSymbolicLink()) return { state: { kind: 'link', target: readlinkSync(path) }, stamp };
      return { ...this.#readFile(path, stats, fits), stamp };
    } catch (error) {
      // A file that another program holds, or that went just now, gets another look.
      return { state: unkept('unreadable', stats), stamp: errorCode(error) === 'EACCES' ? stamp : null };
    }
  }

  #readFile(path: string, stats: Stats, fits: boolean): Omit<TreeNode, 'stamp'> {
    const repository = this.#repositories.around(dirname(path));
    const isReadWhole = stats.size <= (repository?.tracks(path) ? MAX_FILE_BYTES : IN_MEMORY_BYTES);
    const bytes = fits && isReadWhole ? readFileSync(path) : undefined;
    const database = isPartOfDatabase(path, bytes) || undefined;
    const leftOut = (why: GapReason): Omit<TreeNode, 'stamp'> => ({ state: unkept(why, stats), database });
    const saved = (hash: string): Omit<TreeNode, 'stamp'> => ({
      state: { kind: 'file', hash, mode: modeOf(stats) },
      database,
    });
    if (!fits) return leftOut('budget');
    if (database && this.isInUse(path)) return leftOut('in_use');
    const hash = bytes && hashOf(bytes);
    const loan = bytes && repository?.lend(bytes);
    if (hash && (loan || this.blobs.has(hash))) return { ...saved(hash), loan };
    // Git tracks it, but through a filter. There is no telling ahead how many such files there are.
    if (this.copiedBytes + stats.size > 2 * this.#options.limits.copiedBytes + this.#budget) return leftOut('large');
    if (!hasRoom(this.#options.ownFolder, stats.size)) return leftOut('no_room');
    try {
      const kept = bytes ? this.blobs.keep(bytes, hash) : this.blobs.keepLargeSync(path);
      this.copiedBytes += stats.size;
      return saved(kept);
    } catch (error) {
      return leftOut(errorCode(error) === 'EACCES' ? 'unreadable' : 'no_room');
    }
  }
}

/** Data last, and the smallest of that first, so that the budget covers as many files as it can. */
export function inCaptureOrder(sightings: Sighting[]): Sighting[] {
  const isDataFile = ({ isData, stats }: Sighting): boolean => isData === true && stats?.isFile() === true;
  const data = sightings.filter(isDataFile).sort((a, b) => a.stats!.size - b.stats!.size);
  return [...sightings.filter((each) => !isDataFile(each)), ...data];
}

function inBatches(nodes: TreeNode[]): TreeNode[][] {
  const batches: TreeNode[][] = [];
  let bytes = Infinity;
  for (const node of nodes) {
    if (bytes > REDEEMED_BYTES) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)!.push(node);
    bytes += node.stamp?.[1] ?? 0;
  }
  return batches;
}
