import { readdir } from 'node:fs/promises';
import { basename, dirname, parse } from 'node:path';
import type { Location } from '../project/locate.ts';

/** Names the neighbours that the model may have meant, which saves it a listing. */
export async function missingFile({ path, name }: Location): Promise<Error> {
  const stem = parse(path).name.toLowerCase();
  const neighbours = await readdir(dirname(path)).catch(() => []);
  const alike = neighbours.filter((each) => each !== basename(path) && each.toLowerCase().includes(stem)).slice(0, 5);
  const help = alike.length > 0 ? `Its folder has: ${alike.join(', ')}` : 'Find it with list_files.';
  return new Error(`${name} does not exist. ${help}`);
}
