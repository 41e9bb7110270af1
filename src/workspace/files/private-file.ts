import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { renameWhenFreeSync } from '../../system/busy-files.ts';
import { stagingPath } from './staging.ts';

/** For our own store: the file appears whole or not at all, and only its owner can read it. */
export function writePrivately(path: string, content: Uint8Array | string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const staged = stagingPath(dirname(path));
  try {
    writeFileSync(staged, content, { mode: 0o600 });
    renameWhenFreeSync(staged, path);
  } catch (error) {
    rmSync(staged, { force: true });
    throw error;
  }
}
