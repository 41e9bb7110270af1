import { lstatSync } from 'node:fs';
import { dirname } from 'node:path';
import { namesIn } from '../../system/paths.ts';
import { matchesStamp, settledStamp, type Stamp } from '../checkpoints/stamp.ts';
import type { Blobs } from './blobs.ts';

/** The blobs that a snapshot counts on. It notices when one has left the store, at the cost of one `lstat` a folder. */
export class Pins {
  readonly #blobs: Blobs;
  readonly #shards = new Map<string, { stamp: Stamp | null; hashes: Set<string> }>();

  constructor(blobs: Blobs) {
    this.#blobs = blobs;
  }

  add(hash: string): void {
    const folder = dirname(this.#blobs.path(hash));
    const shard = this.#shards.get(folder) ?? { stamp: null, hashes: new Set() };
    this.#shards.set(folder, shard);
    shard.hashes.add(hash);
  }

  /** Those that have gone since the last call. */
  takeMissing(): Set<string> {
    const missing = new Set<string>();
    for (const [folder, shard] of this.#shards) {
      const [lookedAt, stats] = [Date.now(), lstatSync(folder, { throwIfNoEntry: false })];
      if (stats && matchesStamp(shard.stamp, stats)) continue;
      shard.stamp = stats ? settledStamp(stats, lookedAt) : null;
      const present = new Set(namesIn(folder));
      for (const hash of shard.hashes) if (!present.has(hash) && shard.hashes.delete(hash)) missing.add(hash);
    }
    return missing;
  }
}
