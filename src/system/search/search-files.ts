import { join } from 'node:path';
import { isAscii } from 'node:buffer';
import { decodeText } from '../text/decode.ts';
import { readBytes } from '../text/disk.ts';
import { globMatcher, listFiles, RIPGREP_SCOPE, type Scope } from './list-files.ts';
import { createMatcher, excerpt, type LineMatch, type Query } from './match-text.ts';
import { runRipgrep } from './ripgrep.ts';

export interface Search extends Scope, Query {
  glob?: string;
  /** The user's `files.encoding`. */
  encoding?: string;
  /** By relative path, texts that stand in for what is on disk. */
  unsaved?: ReadonlyMap<string, string>;
}

export interface FileMatch extends LineMatch {
  /** Relative, with `/`. */
  path: string;
}

export const MAX_MATCHES_PER_FILE = 50;

/** Byte sequences that are common in legacy encodings and impossible in UTF-8. */
const NOT_UTF8 = String.raw`(?-u)(?:^|[\x00-\x7F])[\x80-\xC1]|[\xC2-\xFF](?:[^\x80-\xBF]|$)|[\xC2-\xDF][\x80-\xBF]{2}`;

/** The matching lines below a folder, in no order. Leaving the loop ends the search. */
export async function* searchFiles(search: Search): AsyncGenerator<FileMatch> {
  const { ripgrep, unsaved = new Map<string, string>() } = search;
  const wanted = await globMatcher(search.glob);
  const decodedHere = new Set(unsaved.keys());
  if (!ripgrep) {
    for await (const path of listFiles(search)) decodedHere.add(path);
  } else if (!isAscii(Buffer.from(search.pattern))) {
    // Ripgrep compares bytes, so it would miss such a pattern in a GBK or Shift-JIS file.
    for await (const path of run(ripgrep, search, ['--files-with-matches', '-e', NOT_UTF8])) decodedHere.add(path);
  }

  let match: ReturnType<typeof createMatcher> | undefined;
  try {
    match = createMatcher(search);
  } catch (error) {
    if (!ripgrep) throw error;
    decodedHere.clear();
  }
  for (const path of [...decodedHere].filter(wanted)) {
    search.signal.throwIfAborted();
    const text = unsaved.get(path) ?? (await readQuietly(search, path));
    if (text) yield* match!(text, MAX_MATCHES_PER_FILE).map((found) => ({ path, ...found }));
  }
  if (ripgrep) yield* searchWithRipgrep(ripgrep, search, (path) => wanted(path) && !decodedHere.has(path));
}

interface RipgrepEvent {
  type: string;
  data: {
    path: { text?: string };
    lines: { text?: string };
    line_number: number;
    submatches: { start: number }[];
  };
}

async function* searchWithRipgrep(
  ripgrep: string,
  search: Search,
  wanted: (path: string) => boolean,
): AsyncGenerator<FileMatch> {
  const args = ['--json', '--crlf', '--engine=auto', `--max-count=${MAX_MATCHES_PER_FILE}`, '-e', search.pattern];
  let legacy: { path: string; lines: string[] } | undefined;
  for await (const json of run(ripgrep, search, search.ignoreCase ? ['-i', ...args] : args)) {
    const { type, data } = JSON.parse(json) as RipgrepEvent;
    const path = type === 'match' && data.path.text && tidy(data.path.text);
    if (!path || !wanted(path)) continue;
    let line = data.lines.text;
    if (line === undefined) {
      if (legacy?.path !== path) legacy = { path, lines: (await readQuietly(search, path)).split('\n') };
      line = legacy.lines[data.line_number - 1] ?? '';
    }
    const column = Buffer.from(line).toString('utf8', 0, data.submatches[0]?.start ?? 0).length;
    yield { path, line: data.line_number, text: excerpt(line.trimEnd(), column) };
  }
}

async function* run(ripgrep: string, { folder, signal, glob }: Search, args: string[]): AsyncGenerator<string> {
  // A --glob would override the ignore files; a file type narrows the search and does not.
  const name = /^(?:[^!{]*\/)?(\*\.[\w.]+)$/.exec(glob ?? '')?.[1];
  const narrow = name ? [`--type-add=wanted:${name}`, '--type=wanted'] : [];
  const lines = runRipgrep(ripgrep, [...RIPGREP_SCOPE, ...narrow, ...args, '.'], { cwd: folder, signal });
  for await (const line of lines) yield line.startsWith('{') ? line : tidy(line);
}

function tidy(path: string): string {
  return (process.platform === 'win32' ? path.replaceAll('\\', '/') : path).replace(/^\.\//, '');
}

/** A file that is binary, too large or gone has nothing to find. */
async function readQuietly({ folder, encoding }: Search, path: string): Promise<string> {
  try {
    const bytes = await readBytes(join(folder, path));
    return bytes ? (await decodeText(bytes, encoding)).text : '';
  } catch {
    return '';
  }
}
