import { readFileSync, readlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode } from '../../system/errors.ts';
import { OpenFiles } from '../../system/process/open-files.ts';
import { databaseOf, filesOfDatabase, isPartOfDatabase } from '../checkpoints/databases.ts';
import { blobsFolder } from '../checkpoints/layout.ts';
import { hashOf, modeOf, unkept } from '../checkpoints/path-state.ts';
import { matchesStamp, settledStamp } from '../checkpoints/stamp.ts';
import { Blobs } from '../store/blobs.ts';
import { Pins } from '../store/pins.ts';
import { hasRoom, withReserve } from '../store/room.ts';
import type { Repositories } from './repositories.ts';
import type { Repository } from './repository.ts';
import type { Sighting } from './survey.ts';
import type { Nodes, TreeNode, TreeOptions } from './types.ts';

const BLOCK_BYTES = 4096;
const REDEEMED_BYTES = 64 * 1024 * 1024;

/** Makes sure that the bytes of each covered file can be had again: from Git where it has them, else from a copy. */
export class Contents {
  readonly blobs: Blobs;
  readonly pins: Pins;
  /** Since the tree's store was last swept. */
  copiedBytes = 0;
  /** Made anew for each look. */
  openFiles = new OpenFiles();
  readonly #options: TreeOptions;
  readonly #repositories: Repositories;

  constructor(options: TreeOptions, repositories: Repositories) {
    this.#options = options;
    this.#repositories = repositories;
    this.blobs = new Blobs(blobsFolder(options.ownFolder));
    this.pins = new Pins(this.blobs);
  }

  /** False for more than the limits allow. Repositories that are too large to copy begin to lend. */
  admit(sightings: Sighting[]): boolean {
    const { bytes, copiedBytes, smallRepositoryBytes } = this.#options.limits;
    const sizes = new Map<Repository | undefined, number>();
    let total = 0;
    for (const { path, stats, why } of sightings) {
      if (why || !stats?.isFile()) continue;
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
    const node = this.#read(sighting, earlier);
    if (node.state.kind === 'file' && !node.loan) this.pins.add(node.state.hash);
    return node;
  }

  #read({ path, stats, lookedAt, names, why }: Sighting, earlier?: TreeNode): TreeNode {
    const stamp = stats ? settledStamp(stats, lookedAt) : null;
    if (why || !stats) return { state: unkept(why ?? 'unreadable', stats), stamp };
    if (names) return { state: { kind: 'folder', mode: modeOf(stats) }, stamp, names };
    if (earlier && matchesStamp(earlier.stamp, stats) && this.isSecured(path, earlier)) return earlier;
    let bytes: Buffer;
    try {
      if (stats.isSymbolicLink()) return { state: { kind: 'link', target: readlinkSync(path) }, stamp };
      bytes = readFileSync(path);
    } catch (error) {
      // A file that another program holds, or that went just now, gets another look.
      return { state: unkept('unreadable', stats), stamp: errorCode(error) === 'EACCES' ? stamp : null };
    }
    if (isPartOfDatabase(path, bytes) && this.openFiles.anyOpen(filesOfDatabase(databaseOf(path))))
      return { state: unkept('in_use', stats), stamp };
    const state = { kind: 'file' as const, hash: hashOf(bytes), mode: modeOf(stats) };
    const loan = this.#repositories.around(dirname(path))?.lend(bytes);
    if (loan) return { state, stamp, loan };
    if (this.blobs.has(state.hash)) return { state, stamp };
    // Git tracks it, but through a filter. There is no telling ahead how many such files there are.
    if (this.copiedBytes + bytes.length > 2 * this.#options.limits.copiedBytes)
      return { state: unkept('large', stats), stamp };
    if (!this.#copy(bytes.length, () => this.blobs.keep(bytes, state.hash)))
      return { state: unkept('no_room', stats), stamp };
    return { state, stamp };
  }

  /** Gives the hash, or undefined where the store cannot take the copy. */
  #copy(size: number, keep: () => string): string | undefined {
    if (!hasRoom(this.#options.ownFolder, size)) return undefined;
    try {
      const hash = keep();
      this.copiedBytes += size;
      return hash;
    } catch {
      return undefined;
    }
  }

  isSecured(path: string, { state, loan }: TreeNode): boolean {
    if (state.kind !== 'file') return state.kind === 'link';
    return loan ? this.#repositories.around(dirname(path))?.holds(loan) === true : this.blobs.has(state.hash);
  }

  /** Gives each of these former files a copy of its own, as far as its bytes can still be found. */
  secure(former: Nodes, present: Nodes): void {
    const lacking = (): [string, TreeNode][] =>
      [...former].filter(([, { state }]) => state.kind === 'file' && !this.blobs.has(state.hash));
    const loans = lacking().filter(([, node]) => node.loan);
    const own = new Set(loans.flatMap(([path]) => this.#repositories.around(dirname(path)) ?? []));
    // A repository that was moved has them under its new name.
    for (const repository of new Set([...own, ...this.#repositories.all])) {
      const wanted = lacking().flatMap(([, node]) => (node.loan ? [node] : []));
      if (wanted.length === 0) break;
      for (const batch of inBatches(wanted)) {
        for (const bytes of repository.redeem(batch.map(({ loan }) => loan!)))
          if (bytes) this.#copy(0, () => withReserve(this.#options.ownFolder, () => this.blobs.keep(bytes)));
      }
    }
    const hashes = new Set(lacking().map(([, { state }]) => state.kind === 'file' && state.hash));
    if (hashes.size === 0) return;
    for (const [path, { state }] of present) {
      if (state.kind === 'file' && hashes.delete(state.hash)) this.#copyFrom(path);
    }
  }

  #copyFrom(path: string): void {
    try {
      const bytes = readFileSync(path);
      this.blobs.keep(bytes);
    } catch {
      // The file is then named as lost.
    }
  }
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
