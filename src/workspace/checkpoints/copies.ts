import { constants, copyFileSync, existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { renameWhenFreeSync } from '../../system/busy-files.ts';
import { stagingPath } from '../files/staging.ts';
import { hashOf } from './path-state.ts';

/** A folder of files' bytes, each named by its hash. */
export class Copies {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = folder;
  }

  path(hash: string): string {
    return join(this.folder, hash);
  }

  has(hash: string): boolean {
    return existsSync(this.path(hash));
  }

  keep(hash: string, bytes: Uint8Array): void {
    if (!this.has(hash)) writePrivately(this.path(hash), bytes);
  }

  /** Shares the bytes with another folder where the disk allows it. */
  keepFrom(source: Copies, hash: string): void {
    if (this.has(hash)) return;
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    try {
      linkSync(source.path(hash), this.path(hash));
    } catch {
      putInPlace(this.path(hash), (staged) => copyFileSync(source.path(hash), staged, constants.COPYFILE_FICLONE));
    }
  }

  /** Undefined for a copy that is missing or damaged. */
  async read(hash: string): Promise<Buffer | undefined> {
    const bytes = await readFile(this.path(hash)).catch(() => undefined);
    return bytes && hashOf(bytes) === hash ? bytes : undefined;
  }
}

/** For our own store: the file appears whole or not at all, and only its owner can read it. */
export function writePrivately(path: string, content: Uint8Array | string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  putInPlace(path, (staged) => writeFileSync(staged, content, { mode: 0o600 }));
}

function putInPlace(path: string, fill: (staged: string) => void): void {
  const staged = stagingPath(dirname(path));
  try {
    fill(staged);
    renameWhenFreeSync(staged, path);
  } catch (error) {
    rmSync(staged, { force: true });
    throw error;
  }
}
