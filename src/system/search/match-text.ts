import { createContext, Script } from 'node:vm';
import { headOf } from '../text/cut.ts';

export interface FoundLine {
  line: number;
  /** The line, or the part of a long one round the match. */
  text: string;
  /** False for a line of context. */
  isMatch: boolean;
}

export interface Wanted {
  regex: RegExp;
  /** Lines before and after each match. */
  context: number;
  /** Matches in one file. */
  limit: number;
}

export class TooSlow extends Error {}

const EXCERPT_CHARS = 240;
const TIMEOUT_MS = 2000;

let guard: { script: Script; scope: { work?: () => void } } | undefined;

/** The matching lines of a text that comes in pieces, each of whole lines. */
export async function findLines(
  pieces: AsyncIterable<string> | Iterable<string>,
  { regex, context, limit }: Wanted,
): Promise<FoundLine[]> {
  const found: FoundLine[] = [];
  const recent: string[] = [];
  let [number, matches, shownUntil] = [0, 0, 0];
  const isDone = (): boolean => matches >= limit && number >= shownUntil;

  function take(line: string): void {
    number++;
    const column = line.search(regex);
    if (column >= 0 && matches < limit) {
      for (const [index, before] of recent.entries())
        found.push({ line: number - recent.length + index, text: excerpt(before, 0), isMatch: false });
      found.push({ line: number, text: excerpt(line, column), isMatch: true });
      recent.length = 0;
      matches++;
      shownUntil = number + context;
    } else if (number <= shownUntil) {
      found.push({ line: number, text: excerpt(line, 0), isMatch: false });
    } else if (context > 0 && recent.push(line) > context) {
      recent.shift();
    }
  }

  for await (const piece of pieces) {
    const lines = piece.split(/\r\n?|\n/);
    if (lines.at(-1) === '') lines.pop();
    inLimitedTime(() => {
      for (const line of lines) if (!isDone()) take(line);
    });
    if (isDone()) break;
  }
  return found;
}

function excerpt(line: string, index: number): string {
  const start = line.length > EXCERPT_CHARS ? headOf(line, index - EXCERPT_CHARS / 3).length : 0;
  const end = headOf(line, start + EXCERPT_CHARS).length;
  return `${start > 0 ? '…' : ''}${line.slice(start, end).trimEnd()}${end < line.length ? '…' : ''}`.toWellFormed();
}

/** Only a script's timeout can interrupt a pattern that backtracks without end. */
function inLimitedTime(work: () => void): void {
  guard ??= { script: new Script('work()'), scope: createContext() };
  guard.scope.work = work;
  try {
    guard.script.runInContext(guard.scope, { timeout: TIMEOUT_MS });
  } catch (cause) {
    throw new TooSlow('The pattern takes too long to match. Simplify it: avoid nested repetition.', { cause });
  } finally {
    guard.scope.work = undefined;
  }
}
