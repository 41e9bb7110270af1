import type { Stats } from 'node:fs';
import { lstat, readFile, readlink } from 'node:fs/promises';
import { isMissing } from '../../system/text/disk.ts';
import { isOwnName } from '../files/real-path.ts';
import { TextFile } from '../files/text-file.ts';
import type { Buffers } from '../ports.ts';
import { type Blobs, hashFile } from '../store/blobs.ts';
import { hashOf, MAX_FILE_BYTES, modeOf, type PathState, sameState, unkept } from './path-state.ts';
import { matchesStamp, settledStamp, type Stamp } from './stamp.ts';

export interface Reading {
  state: PathState;
  /** Of a file up to `MAX_FILE_BYTES`. */
  bytes?: Buffer;
}

/** Tells what is at a path for the user: a file with unsaved changes counts as what saving it would leave. */
export class PathReader {
  readonly #buffers: Buffers;
  readonly #maxBytes: () => number;
  readonly #known = new Map<string, { stamp: Stamp | null; state: PathState }>();

  /** A file of more than `maxBytes` is not even hashed. */
  constructor(buffers: Buffers, maxBytes = (): number => MAX_FILE_BYTES) {
    this.#buffers = buffers;
    this.#maxBytes = maxBytes;
  }

  /** A file that has not changed since the last asking is not read again. Nor is one that is still the unkept `last`. */
  async state(path: string, last?: PathState): Promise<PathState> {
    if (last?.kind === 'unkept' && last.why !== 'in_use') {
      // A name that is not UTF-8 cannot be asked for.
      if (path.includes('\uFFFD')) return last;
      const stats = await ownStats(path).catch(() => undefined);
      if (stats && (last.folder || sameState(last, unkept(last.why, stats)))) return last;
    }
    const known = this.#known.get(path);
    if (known && this.#buffers.unsaved(path) === undefined) {
      const stats = await ownStats(path).catch(() => undefined);
      if (stats && matchesStamp(known.stamp, stats)) return known.state;
    }
    return (await this.read(path)).state;
  }

  async read(path: string): Promise<Reading> {
    try {
      const lookedAt = Date.now();
      const stats = await ownStats(path);
      const unsaved = this.#buffers.unsaved(path);
      if (unsaved !== undefined && (!stats || stats.isFile())) return await this.#readUnsaved(path, unsaved, stats);
      if (!stats) return { state: null };
      const reading = await readDisk(path, stats, Math.max(MAX_FILE_BYTES, this.#maxBytes()));
      this.#known.set(path, { stamp: settledStamp(stats, lookedAt), state: reading.state });
      return reading;
    } catch {
      return { state: unkept('unreadable') };
    }
  }

  /** Puts the bytes that are at the path now into the store. */
  async save(path: string, blobs: Blobs): Promise<void> {
    if ((await lstat(path).catch(() => ({ size: 0 }))).size > MAX_FILE_BYTES) return void (await blobs.keepLarge(path));
    const { bytes } = await this.read(path);
    if (bytes) blobs.keep(bytes);
  }

  async #readUnsaved(path: string, text: string, stats: Stats | undefined): Promise<Reading> {
    const bytes = await (await TextFile.read(path, this.#buffers)).encode(text);
    return { state: { kind: 'file', hash: hashOf(bytes), mode: stats && modeOf(stats) }, bytes };
  }
}

async function ownStats(path: string): Promise<Stats | undefined> {
  const stats = await lstat(path).catch((error: unknown) => (isMissing(error) ? undefined : Promise.reject(error)));
  return stats && (await isOwnName(path, stats.isSymbolicLink())) ? stats : undefined;
}

async function readDisk(path: string, stats: Stats, maxBytes: number): Promise<Reading> {
  if (stats.isDirectory()) return { state: { kind: 'folder', mode: modeOf(stats) } };
  if (stats.isSymbolicLink()) return { state: { kind: 'link', target: await readlink(path) } };
  if (!stats.isFile()) return { state: unkept('special') };
  if (stats.size > maxBytes) return { state: unkept('large', stats) };
  if (stats.size > MAX_FILE_BYTES) return { state: { kind: 'file', hash: await hashFile(path), mode: modeOf(stats) } };
  const bytes = await readFile(path);
  return { state: { kind: 'file', hash: hashOf(bytes), mode: modeOf(stats) }, bytes };
}
