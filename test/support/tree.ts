import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';

/** All that is in a folder, by relative path: kind, mode and bytes. It shares no code with the checkpoints. */
export function readTree(root: string, skipped = ['.git']): Record<string, string> {
  const tree = {};
  const visit = (folder: string) => {
    for (const name of readdirSync(join(root, folder)).filter((each) => !skipped.includes(each))) {
      const path = folder ? `${folder}/${name}` : name;
      const stats = lstatSync(join(root, path));
      const mode = (stats.mode & 0o7777).toString(8);
      if (stats.isSymbolicLink()) tree[path] = `link ${readlinkSync(join(root, path))}`;
      else if (stats.isFile()) tree[path] = `file ${mode} ${readFileSync(join(root, path), 'latin1')}`;
      else tree[path] = `${stats.isDirectory() ? 'folder' : 'other'} ${mode}`;
      if (stats.isDirectory()) visit(path);
    }
  };
  visit('');
  return tree;
}

/** For polling during a restore: a path that vanishes in mid-reading gives the error, so that the poll goes on. */
export function readChangingTree(root: string): Record<string, string> | Error {
  try {
    return readTree(root);
  } catch (error) {
    if (error.code === 'ENOENT') return error;
    throw error;
  }
}

/** As `du` counts: whole blocks, and a file with several names once. What it shares with `beside` takes no more room. */
export function diskUse(folder: string, beside?: string): number {
  const shared = beside ? blocksByInode(beside) : new Map();
  return [...blocksByInode(folder)].reduce((sum, [inode, count]) => sum + (shared.has(inode) ? 0 : count * 512), 0);
}

function blocksByInode(folder: string): Map<number, number> {
  const blocks = new Map<number, number>();
  for (const name of readdirSync(folder, { recursive: true })) {
    const stats = lstatSync(join(folder, String(name)), { throwIfNoEntry: false });
    if (stats) blocks.set(stats.ino, stats.blocks);
  }
  return blocks;
}
