import { readdir } from 'node:fs/promises';
import { ANY_CHARACTER, ANY_TEXT, type Argument, type Glob } from './parts.ts';
import { native, resolveArgument } from './resolve-argument.ts';

const MAX_MATCHES = 2000;
const MAX_WILDCARDS = 8;
const WILDCARDS = new RegExp(`[${ANY_TEXT}${ANY_CHARACTER}]`, 'g');

export interface Place {
  cwd: string;
  home: string;
  /** As on Windows, where a wildcard also matches a leading dot and ignores case. */
  loose: boolean;
}

/** At least the words that the program will get for this one. Undefined where only running the line could tell. */
export async function expandWord({ value, dynamic, globs }: Argument, place: Place): Promise<string[] | undefined> {
  if (!dynamic) return [value];
  if (!globs) return undefined;
  const words: string[] = [];
  for (const glob of globs) {
    const matches = await matchesOf(glob, place);
    if (!matches) return undefined;
    // A bracket is matched here as any character, so the shell may still find nothing.
    words.push(...matches, ...(matches.length === 0 || glob.literal.includes('[') ? [glob.literal] : []));
  }
  return words;
}

async function matchesOf({ pattern }: Glob, place: Place): Promise<string[] | undefined> {
  const wildcards = pattern.match(WILDCARDS)?.length ?? 0;
  if (wildcards === 0) return [];
  // Even to list a network path makes Windows send the user's credentials to its host.
  if (wildcards > MAX_WILDCARDS || /^[\\/]{2}/.test(pattern)) return undefined;
  let found = [''];
  for (const [index, segment] of pattern.split(place.loose ? /[\\/]/ : '/').entries()) {
    const prefixes = found.map((each) => (index === 0 ? each : `${each}/`));
    const lists = await Promise.all(
      prefixes.map(async (prefix) => (await namesFor(segment, prefix, place)).map((name) => prefix + name)),
    );
    found = lists.flat();
    if (found.length > MAX_MATCHES) return undefined;
  }
  return found;
}

async function namesFor(segment: string, prefix: string, { cwd, home, loose }: Place): Promise<string[]> {
  if (segment.search(WILDCARDS) < 0) return [segment];
  const folder = prefix.includes('..')
    ? `${native(cwd)}/${prefix}`
    : native(resolveArgument(prefix || '.', cwd, home)!);
  const names = await readdir(prefix.startsWith('/') && !loose ? prefix : folder).catch(() => []);
  const source = segment
    .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    .replace(new RegExp(`${ANY_TEXT}+`, 'g'), '.*')
    .replaceAll(ANY_CHARACTER, '.');
  const matcher = new RegExp(`^${source}$`, loose ? 'sui' : 'su');
  const candidates = segment.startsWith('.')
    ? [...names, '..']
    : names.filter((name) => loose || !name.startsWith('.'));
  return candidates.filter((name) => matcher.test(name));
}
