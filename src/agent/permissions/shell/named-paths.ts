import { programOf, type Part, wordSet } from './parts.ts';
import type { Reach } from './reach.ts';
import { readingOf } from './reading/table.ts';
import type { Reading } from './reading/reader.ts';
import { expandBraces } from './resolve-argument.ts';

const PRINTS_TEXT = wordSet('echo printf write-output write-host');
/** Options whose value is a pattern or a message. */
const TAKES_TEXT = /^(-(i?name|i?path|i?regex|m|e|k|t)|--(message|regexp|grep|include|exclude(-dir)?|i?glob|ignore))$/;
const CODE = /^(process|import\.meta|deno|bun|os)\.env\b/i;

/**
 * The words of a command that may name files. For a program of the reading table that is exact. For any other it is
 * each word but those that are plainly text.
 */
export async function namedPaths(part: Part, reach: Reach): Promise<Reading & { onlyReads: boolean }> {
  const words: string[] = [];
  for (const word of part.words) words.push(...((await reach.expand([word])) ?? expandBraces(word.value)));
  const known = readingOf(words, reach.shell);
  // A revision or a pattern such as /api/users is no path.
  const isPath = (word: string): boolean => !/^\/[\w-]+(\/|$)/.test(word) || reach.exists(`/${word.split('/')[1]}`);
  if (known) return { ...known, read: known.read.filter(isPath), onlyReads: true };
  if (PRINTS_TEXT.has(programOf(part))) return { listed: [], read: [], onlyReads: true };
  const args = words.slice(1);
  const read = args.flatMap((arg, index) => {
    const [, option = args[index - 1] ?? '', attached] = /^(--?[\w-]+)=(.*)$/s.exec(arg) ?? [];
    const value = (attached ?? arg).replace(programOf(part) === 'git' ? /^[^:\s]{2,}:|^:/ : /^@/, '');
    if (value === '' || value.startsWith('-') || !isPath(value)) return [];
    const isText = TAKES_TEXT.test(option) || CODE.test(value) || /[\s|]|^\w{2,}:|^\\[a-z]/i.test(value);
    return isText && !reach.exists(value) ? [] : [value];
  });
  return { listed: [], read, onlyReads: false };
}
