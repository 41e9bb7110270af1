import {
  ANY_CHARACTER,
  ANY_TEXT,
  type Argument,
  movesFolder,
  type Part,
  programOf,
  type Redirect,
  wordSet,
} from './parts.ts';
import { folderAfter } from './posix.ts';

type WindowsShell = 'powershell' | 'cmd';

const LETTERS = String.raw`\p{L}\p{N}_./\\:*?~+\-`;
/** A line is plain if it is made of these alone. No variable, escape, group or list is among them. */
const TOKENS: Record<WindowsShell, RegExp> = {
  powershell: new RegExp(
    String.raw`[ \t]*(?:(&&|\|\||[|;\n])|(2>&1|[12*]?>>?)|(\$null\b|[${LETTERS}=]*(?:"[^"$${'`'}“”„\n]*"|'[^'‘’‚‛\n]*')|[${LETTERS}=]+)(?=$|[\s|;&]))`,
    'uy',
  ),
  cmd: new RegExp(
    String.raw`[ \t]*(?:(&&|\|\||[|&])|(2>&1|[12]?>>?|<)|((?:-[${LETTERS}=]*|[${LETTERS}]*)"[^"%!^\n]*"|-[${LETTERS}=]*|[${LETTERS}]+)(?=$|[\s|&<>]))`,
    'uy',
  ),
};
/** They are never batch files, for which cmd would read the text between the quotes once more. */
const TAKES_ANY_TEXT = wordSet('git rg findstr select-string sls');
const NOWHERE = /^(nul|\$null)$/i;

/** The commands of a line in PowerShell or cmd, or undefined unless every character of it is understood. */
export function parsePlainWindows(
  line: string,
  shell: WindowsShell,
  start: string,
  home: string,
): { parts: Part[]; redirects: Redirect[] } | undefined {
  const text = line.replaceAll('\r\n', '\n').trim();
  const tokens = new RegExp(TOKENS[shell]);
  const parts: Part[] = [{ assignments: [], words: [], cwd: start }];
  const redirects: Redirect[] = [];
  let pending: string | undefined;
  while (tokens.lastIndex < text.length) {
    const [whole, separator, operator, word] = tokens.exec(text) ?? [];
    const part = parts.at(-1)!;
    if (whole === undefined || (pending && word === undefined)) return undefined;
    if (separator)
      parts.push({ assignments: [], words: [], cwd: movesFolder(part) ? folderAfter(part, home) : part.cwd });
    else if (operator) pending = operator === '2>&1' ? undefined : operator;
    else if (pending) {
      if (!NOWHERE.test(word!)) redirects.push({ writes: pending !== '<', target: toArgument(word!), cwd: part.cwd });
      pending = undefined;
    } else if (isPlainWord(word!, part, shell)) part.words.push(toArgument(word!));
    else return undefined;
  }
  return pending ? undefined : { parts: parts.filter(({ words }) => words.length > 0), redirects };
}

function isPlainWord(word: string, part: Part, shell: WindowsShell): boolean {
  if (part.words.length === 0) return /^[\p{L}.][^"'=]*$/u.test(word);
  // A quote inside a word, or a backslash before the last one, parts the words anew on their way to a program.
  if (word.startsWith('$') || /\\["']$/.test(word) || /'.*".*'/.test(word)) return false;
  // PowerShell binds what follows the colon, and parts an option at its first dot.
  if (shell === 'powershell' && /^-\w+[:.]/.test(word)) return false;
  return !/[&|<>%^]/.test(word) || TAKES_ANY_TEXT.has(programOf(part));
}

/** Here it is the program that expands a wildcard, so quotes make no difference to one. */
function toArgument(word: string): Argument {
  const value = word.replace(/(["'])(.*)\1$/, '$2');
  if (!/[*?]/.test(value)) return { value, dynamic: false };
  const pattern = value.replaceAll('*', ANY_TEXT).replaceAll('?', ANY_CHARACTER);
  return { value, dynamic: true, globs: [{ literal: value, pattern }] };
}

/** Enough to warn of one. */
export function roughRedirects(line: string, cwd: string): Redirect[] {
  const targets = line
    .replace(/"[^"]*"|'[^']*'/g, (quoted) => quoted.replaceAll('>', ''))
    .matchAll(/>>?\s*("[^"]*"|[^\s;|&>)]+)/g);
  return Array.from(targets, ([, value]) => value!.replaceAll('"', ''))
    .filter((value) => !NOWHERE.test(value))
    .map((value) => ({ writes: true, target: { value, dynamic: /[$%]/.test(value) }, cwd }));
}

/** Rough: enough to spot a forbidden command in PowerShell or cmd, never to allow one. */
export function splitWindows(script: string, start: string | undefined, home: string): Part[] {
  const parts: Part[] = [{ assignments: [], words: [], cwd: start }];
  for (const [token] of script.matchAll(/[;|&(){}\r\n]|(?:"[^"]*"?|'[^']*'?|[^\s;|&(){},"'])+/g)) {
    const part = parts.at(-1)!;
    if (!/^[;|&(){}\r\n]$/.test(token)) {
      part.words.push({ value: token.replace(/^'|'$|["^`]/g, ''), dynamic: /[$%*]/.test(token) });
    } else if (part.words.length > 0) {
      parts.push({ assignments: [], words: [], cwd: movesFolder(part) ? folderAfter(part, home) : part.cwd });
    }
  }
  return parts.filter((part) => part.words.length > 0);
}
