import { createContext, Script } from 'node:vm';

export interface LineMatch {
  line: number;
  /** The line, or the part of a long one round the match. */
  text: string;
}

export interface Query {
  pattern: string;
  ignoreCase?: boolean;
}

const EXCERPT_CHARS = 240;
const TIMEOUT_MS = 2000;

export function excerpt(line: string, index: number): string {
  const start = line.length > EXCERPT_CHARS ? Math.max(0, index - EXCERPT_CHARS / 3) : 0;
  const end = start + EXCERPT_CHARS;
  return `${start > 0 ? '…' : ''}${line.slice(start, end).trimEnd()}${end < line.length ? '…' : ''}`.toWellFormed();
}

/** Searches texts in JavaScript. Throws on a pattern that is not a regular expression. */
export function createMatcher({ pattern, ignoreCase }: Query): (text: string, limit: number) => LineMatch[] {
  const source = pattern.replace(/^\(\?i\)/, '').replaceAll('\\p{Han}', '\\p{Script=Han}');
  const regex = new RegExp(
    source,
    (ignoreCase || pattern.startsWith('(?i)') ? 'i' : '') + (/\\p\{/i.test(source) ? 'u' : ''),
  );
  const context = createContext();
  // Only a script's timeout can interrupt a pattern that backtracks without end.
  const script = new Script('work()');
  return (text, limit) => {
    const matches: LineMatch[] = [];
    context.work = (): void => {
      for (const [index, line] of text
        .replace(/\r?\n$/, '')
        .split(/\r\n?|\n/)
        .entries()) {
        const column = line.search(regex);
        if (column >= 0 && matches.push({ line: index + 1, text: excerpt(line, column) }) >= limit) return;
      }
    };
    try {
      script.runInContext(context, { timeout: TIMEOUT_MS });
    } catch (cause) {
      throw new Error('The pattern takes too long to match. Simplify it: avoid nested repetition.', { cause });
    }
    return matches;
  };
}
