import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { statsOf } from '../../../../system/control-files.ts';
import { foldersAbove } from '../../../../system/paths.ts';
import { isLikelySecret } from '../../../../system/secret-files.ts';
import { type Argument, type Part, programOf } from '../parts.ts';
import type { Reach } from '../reach.ts';
import { native } from '../resolve-argument.ts';
import type { Reading } from './reader.ts';
import { readingOf } from './table.ts';

/** It could come to match a secret that is not there yet. */
export const DOT_FILE_GLOB = /(^|\/)\.[^/.]{0,20}[*?[]/;
/** Variables that hold no secret. */
const HARMLESS_VARIABLES = /\$(\?|\{?(PWD|HOME|USER|SHELL|PATH)\b\}?)/g;
const MAX_SEARCHED_ENTRIES = 100_000;
/** Their files are other people's, test keys included. */
const NOT_THE_USERS = new Set(['node_modules', '.git', '.venv', 'venv', 'site-packages']);

/** What a command looks at, if the table knows that it does nothing else. */
export async function readingOfPart(part: Part, reach: Reach, previous?: Part): Promise<Reading | undefined> {
  if (part.assignments.length > 0 || part.words[0]?.dynamic !== false) return undefined;
  if (part.words[0].value === 'echo' && reach.shell === 'posix')
    return part.words.every(isHarmlessText) ? readingOf(['echo'], 'posix') : undefined;
  const words = await reach.expand(part.words);
  const fed =
    previous !== undefined && /^(git|rg|get-content|gc|cat|type|select-string|sls)$/.test(programOf(previous));
  return words && readingOf(words, reach.shell, fed);
}

/** Whether it only reads, and only what the file tools could read unasked. */
export async function onlyReads(part: Part, reach: Reach, previous?: Part): Promise<boolean> {
  const reading = await readingOfPart(part, reach, previous);
  if (!reading || isShadowed(programOf(part), reach) || reading.read.some((word) => DOT_FILE_GLOB.test(word)))
    return false;
  const { paths } = reach;
  return (
    (await reach.all(reading.listed, (path) => paths.mayList(path))) &&
    (await reach.all(reading.read, async (path) => !(await paths.concern(path, 'read')))) &&
    (await secretBelow(reading, reach)) === undefined
  );
}

/** A secret, or a link out of the workspace, that a search of whole folders would read. It gives up on a very large tree. */
export async function secretBelow(
  { read, below }: Reading,
  reach: Reach,
  isClosed?: (path: string) => boolean,
): Promise<string | undefined> {
  if (!below) return undefined;
  const folders = read.flatMap((word) => reach.locate(word) ?? []);
  let left = MAX_SEARCHED_ENTRIES;
  for (const folder of folders) {
    const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
    left -= entries.length;
    if (left < 0) return folders[0];
    for (const entry of entries.filter((each) => !NOT_THE_USERS.has(each.name))) {
      const path = join(folder, entry.name);
      if (isClosed?.(path)) continue;
      if (entry.isSymbolicLink()) {
        if ((below(entry.name, true) || below(entry.name, false)) && (await reach.paths.concern(path, 'read')))
          return path;
      } else if (below(entry.name, entry.isDirectory())) {
        if (entry.isDirectory()) folders.push(path);
        else if (isLikelySecret(path)) return path;
      }
    }
  }
  return undefined;
}

/** The commands of a substitution are judged by themselves. */
function isHarmlessText({ value, dynamic }: Argument): boolean {
  return !dynamic || !/\$[^(]/.test(value.replace(HARMLESS_VARIABLES, ''));
}

/** The project's own file may run under this name: cmd looks in the current folder, and a virtual environment leads PATH. */
function isShadowed(program: string, { folders = [], shell }: Reach): boolean {
  const endings =
    shell === 'posix' && process.platform !== 'win32' ? [''] : ['', '.exe', '.cmd', '.bat', '.com', '.ps1'];
  return folders.map(native).some((folder) => {
    const environments = [folder, ...foldersAbove(folder)]
      .flatMap((each) => ['.venv', 'venv'].map((name) => join(each, name)))
      .filter(statsOf);
    const places = environments.flatMap((each) => [join(each, 'bin'), join(each, 'Scripts')]);
    const inFolder =
      shell === 'cmd'
        ? ['.exe', '.cmd', '.bat', '.com', '.vbs', '.js'].map((ending) => join(folder, program + ending))
        : [];
    return [...inFolder, ...places.flatMap((place) => endings.map((ending) => join(place, program + ending)))].some(
      statsOf,
    );
  });
}
