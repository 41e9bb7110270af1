import type { Dirent } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

export interface Search {
  maxFolders: number;
  skips(folderName: string): boolean;
  /** Both are from the root, with forward slashes. */
  wants(path: string, entry: Dirent, folder: string): boolean;
}

/** Level by level, so that a very large tree loses only its depths. It reads no ignore file. */
export async function findOutermost(root: string, { maxFolders, skips, wants }: Search): Promise<string[]> {
  const found: string[] = [];
  let level = [''];
  for (let left = maxFolders; level.length > 0 && left > 0;) {
    const folders = level.slice(0, left);
    const listings = await Promise.all(
      folders.map((each) => readdir(join(root, each), { withFileTypes: true }).catch(() => [])),
    );
    left -= folders.length;
    level = [];
    for (const [index, folder] of folders.entries()) {
      for (const entry of listings[index]!) {
        const path = folder ? `${folder}/${entry.name}` : entry.name;
        if (wants(path, entry, folder)) found.push(join(root, path));
        if (entry.isDirectory() && !skips(entry.name)) level.push(path);
      }
    }
  }
  return found;
}
