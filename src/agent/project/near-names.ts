import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/**
 * `path`, with each name on it that does not exist replaced by the one beside it that has the same `key`. Where there is
 * none, or more than one, the name stays.
 */
export async function withNearNames(path: string, key: (name: string) => string): Promise<string> {
  if (dirname(path) === path || existsSync(path)) return path;
  const folder = await withNearNames(dirname(path), key);
  const name = basename(path);
  const names: string[] = await readdir(folder).catch(() => []);
  const wanted = key(name);
  const near = names.includes(name) ? [] : names.filter((each) => key(each) === wanted);
  return join(folder, near.length === 1 ? near[0]! : name);
}
