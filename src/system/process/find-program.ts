import { access, constants } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import type { Env } from './process-tree.ts';

/** Windows spells it `Path`, and a copy of the environment is no longer blind to case. */
export function pathKey(env: Env): string {
  return (process.platform === 'win32' && Object.keys(env).find((key) => key.toUpperCase() === 'PATH')) || 'PATH';
}

export function pathEntries(env: Env): string[] {
  return (env[pathKey(env)] ?? '').split(delimiter).filter(Boolean);
}

/** The full path of a program. Relative PATH entries are skipped: they would find a repository's own files. */
export async function findProgram(name: string, env: Env): Promise<string | undefined> {
  const file = process.platform === 'win32' && !/\.\w+$/.test(name) ? `${name}.exe` : name;
  const folders = pathEntries(env).filter((folder) => isAbsolute(folder));
  for (const path of isAbsolute(file) ? [file] : folders.map((folder) => join(folder, file))) {
    try {
      await access(path, constants.X_OK);
      return path;
    } catch {
      continue;
    }
  }
  return undefined;
}
