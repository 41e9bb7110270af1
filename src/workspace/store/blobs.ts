import { t } from '@vscode/l10n';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { copyFile, readFile, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { renameWhenFreeSync } from '../../system/busy-files.ts';
import { readBytes } from '../../system/text/disk.ts';
import { hashOf } from '../checkpoints/path-state.ts';
import { writePrivately } from '../files/private-file.ts';
import { stagingPath } from '../files/staging.ts';

/** A larger file is copied and hashed in pieces. */
export const IN_MEMORY_BYTES = 8 * 2 ** 20;
const PIECE_BYTES = 2 ** 20;

/** Files' bytes, each named by its SHA-256. */
export class Blobs {
  readonly folder: string;
  readonly #olderFolders: string[];

  /** Earlier releases kept their copies side by side in `olderFolders`, which are only read. */
  constructor(folder: string, olderFolders: string[] = []) {
    this.folder = folder;
    this.#olderFolders = olderFolders;
  }

  path(hash: string): string {
    return join(this.folder, hash.slice(0, 2), hash);
  }

  has(hash: string): boolean {
    return this.#places(hash).some((path) => fs.existsSync(path));
  }

  /** Returns the hash. */
  keep(bytes: Uint8Array, hash = hashOf(bytes)): string {
    if (!fs.existsSync(this.path(hash))) writePrivately(this.path(hash), bytes);
    return hash;
  }

  /** The copy is hashed, and not the file, which may be changing. */
  keepLargeSync(path: string): string {
    const staged = this.#stage();
    try {
      fs.copyFileSync(path, staged, fs.constants.COPYFILE_FICLONE);
      fs.chmodSync(staged, 0o600);
      return this.#admit(staged, hashFileSync(staged));
    } finally {
      fs.rmSync(staged, { force: true });
    }
  }

  async keepLarge(path: string): Promise<string> {
    const staged = this.#stage();
    try {
      await copyFile(path, staged, fs.constants.COPYFILE_FICLONE);
      fs.chmodSync(staged, 0o600);
      return this.#admit(staged, await hashFile(staged));
    } finally {
      await rm(staged, { force: true });
    }
  }

  /** Shares the bytes where the disk allows it. It does nothing if `source` lacks them. */
  keepFrom(source: Blobs, hash: string): void {
    const from = source.#places(hash).find((path) => fs.existsSync(path));
    if (from === undefined || fs.existsSync(this.path(hash))) return;
    fs.mkdirSync(dirname(this.path(hash)), { recursive: true, mode: 0o700 });
    try {
      fs.linkSync(from, this.path(hash));
    } catch {
      this.keepLargeSync(from);
    }
  }

  /** The path of a sound copy. A damaged one is dropped, so that the same bytes can be kept again. */
  async find(hash: string): Promise<string | undefined> {
    for (const path of this.#places(hash)) {
      const found = await hashFile(path).catch(() => undefined);
      if (found === hash) return path;
      if (found !== undefined && path === this.path(hash)) await rm(path, { force: true });
    }
    return undefined;
  }

  /** For text, so it refuses a large blob. `of` is the path that had these bytes, for the error. */
  async read(hash: string, of: string): Promise<Buffer> {
    for (const path of this.#places(hash)) {
      const bytes = await readBytes(path);
      if (bytes && hashOf(bytes) === hash) return bytes;
    }
    throw missingCopy(of);
  }

  #places(hash: string): string[] {
    return [this.path(hash), ...this.#olderFolders.map((folder) => join(folder, hash))];
  }

  #stage(): string {
    fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    return stagingPath(this.folder);
  }

  #admit(staged: string, hash: string): string {
    if (fs.existsSync(this.path(hash))) return hash;
    fs.mkdirSync(dirname(this.path(hash)), { recursive: true, mode: 0o700 });
    renameWhenFreeSync(staged, this.path(hash));
    return hash;
  }
}

export function missingCopy(path: string): Error {
  return new Error(t('The saved copy of {0} is missing or damaged, so it cannot be restored.', basename(path)));
}

export async function hashFile(path: string): Promise<string> {
  if (fs.statSync(path).size <= PIECE_BYTES) return hashOf(await readFile(path));
  const hash = createHash('sha256');
  await pipeline(fs.createReadStream(path, { highWaterMark: PIECE_BYTES }), hash);
  return hash.digest('hex');
}

function hashFileSync(path: string): string {
  const [hash, piece, file] = [createHash('sha256'), Buffer.allocUnsafe(PIECE_BYTES), fs.openSync(path, 'r')];
  try {
    for (let size = fs.readSync(file, piece); size > 0; size = fs.readSync(file, piece))
      hash.update(piece.subarray(0, size));
    return hash.digest('hex');
  } finally {
    fs.closeSync(file);
  }
}
