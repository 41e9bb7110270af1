import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, parse, sep } from 'node:path';
import { appearance, deceptiveCharacters, withoutCjkSpacing } from '../../system/text/look-alikes.ts';
import type { Location } from '../project/locate.ts';
import { withNearNames } from '../project/near-names.ts';

/** Names the neighbours that the model may have meant, which saves it a listing. */
export async function missingFile(location: Location): Promise<Error> {
  const { path, name } = location;
  const twin = await withNearNames(path, looks);
  if (twin !== path && existsSync(twin))
    return new Error(`${name} does not exist, but this does: ${spellOut(location, twin)}`);
  const stem = looks(parse(path).name);
  const neighbours = await readdir(dirname(path)).catch(() => []);
  const alike = neighbours.filter((each) => each !== basename(path) && looks(each).includes(stem)).slice(0, 5);
  const help = alike.length > 0 ? `Its folder has: ${alike.join(', ')}` : 'Find it with list_files.';
  return new Error(`${name} does not exist. ${help}`);
}

/** Throws where a new file, or a new folder above it, could hardly be told from one that is there. */
export async function checkForTwin(location: Location): Promise<void> {
  const twin = await withNearNames(location.path, looks);
  if (twin === location.path) return;
  throw new Error(
    `Nothing was written: ${location.name} would stand beside a name that looks the same. If you do want both, use a command. Otherwise use: ${spellOut(location, twin)}`,
  );
}

function looks(name: string): string {
  return withoutCjkSpacing(appearance(name).toLowerCase().trim());
}

function spellOut({ path, name }: Location, twin: string): string {
  const depth = name === path ? Infinity : name.split('/').length;
  const short = twin.split(sep).slice(-depth).join('/');
  const odd = deceptiveCharacters(short);
  if (odd.length === 0) return short;
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const escaped = short.replace(/[^ -~]/g, (unit) => (deceptiveCharacters(unit).length > 0 ? escape(unit) : unit));
  return `${short}\nThat name has ${odd.join(', ')}. In JSON it is "${escaped}".`;
}
