import { join } from 'node:path';
import { isLikelySecret } from '../secret-files.ts';
import { TextFileError } from '../text/decode.ts';
import { readPieces } from '../text/pieces.ts';
import { findLines, TooSlow, type FoundLine, type Wanted } from './match-text.ts';
import type { Query } from './pattern.ts';
import { MAX_BATCH_CHARS, narrowDown } from './ripgrep.ts';
import { walk, type Entry, type Scope } from './walk.ts';

export interface Search extends Scope, Query, Wanted {
  /** From `findRipgrep`. */
  ripgrep: string | undefined;
  /** The user's `files.encoding`. */
  encoding?: string;
  /** Gives a way to the text that stands in for a file's bytes, as an unsaved buffer's does. */
  standIn?(path: string): (() => Promise<string>) | undefined;
}

export type SkipReason = Exclude<Entry['kind'], 'file'> | 'secret' | 'binary' | 'slow' | 'outputs';

/** Paths are relative, with `/`. */
export type Finding = { path: string; lines: FoundLine[] } | { path: string; skipped: SkipReason };

const FILES_AT_ONCE = 8;
const MAX_SLOW_FILES = 3;

/** The matches below a folder, and all that was not searched. Leaving the loop ends the search. */
export async function* searchFiles(search: Search): AsyncGenerator<Finding> {
  let slowFiles = 0;
  for await (const batch of batchesOf(search)) {
    if (!Array.isArray(batch)) {
      yield batch;
      continue;
    }
    const paths = await candidates(search, batch);
    while (paths.length > 0) {
      search.signal.throwIfAborted();
      const reads = paths.splice(0, FILES_AT_ONCE).map(async (path): Promise<Finding> => {
        const finding = await searchFile(search, path, () => slowFiles >= MAX_SLOW_FILES);
        if ('skipped' in finding && finding.skipped === 'slow') slowFiles++;
        return finding;
      });
      yield* (await Promise.all(reads)).filter((finding) => 'skipped' in finding || finding.lines.length > 0);
      if (slowFiles >= MAX_SLOW_FILES)
        throw new TooSlow('The pattern takes too long to match. Simplify it, or narrow the path or glob.');
    }
  }
}

/** The files to search, as many at a time as fit on a command line, and between them what is passed over. */
async function* batchesOf(search: Search): AsyncGenerator<string[] | Finding> {
  let batch: string[] = [];
  let chars = 0;
  for await (const entries of walk(search)) {
    for (const { path, kind } of entries) {
      if (kind !== 'file' || isLikelySecret(join(search.folder, path))) {
        yield { path, skipped: kind === 'file' ? 'secret' : kind };
        continue;
      }
      batch.push(path);
      chars += path.length + './"" '.length;
      if (chars < MAX_BATCH_CHARS) continue;
      yield batch;
      batch = [];
      chars = 0;
    }
  }
  if (batch.length > 0) yield batch;
}

async function candidates(search: Search, paths: string[]): Promise<string[]> {
  if (!search.ripgrep) return paths;
  const kept = new Set(await narrowDown(search.ripgrep, paths, search));
  return paths.filter((path) => kept.has(path) || search.standIn?.(path));
}

async function searchFile(search: Search, path: string, hasGivenUp: () => boolean): Promise<Finding> {
  const { folder, signal, encoding } = search;
  async function* pieces(): AsyncGenerator<string> {
    const standIn = search.standIn?.(path);
    for await (const piece of standIn ? [standIn()] : readPieces(join(folder, path), signal, encoding)) {
      if (hasGivenUp()) return;
      yield piece;
    }
  }
  try {
    return { path, lines: await findLines(pieces(), search) };
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof TooSlow) return { path, skipped: 'slow' };
    return { path, skipped: error instanceof TextFileError && error.reason === 'binary' ? 'binary' : 'unreadable' };
  }
}
