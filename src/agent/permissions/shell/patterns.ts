import { t } from '@vscode/l10n';
import { wordSet, type Argument, type Part } from './parts.ts';
import { parsePosix } from './posix.ts';

/** A rule for one simple command: these very words, and if it is `open`, any further arguments. */
export interface Pattern {
  assignments: string[];
  words: string[];
  open: boolean;
}

/** Tools whose arguments choose only what to test or to check. */
const CHECKERS = wordSet('jest vitest mocha pytest unittest mypy pyright flake8 pylint rspec phpunit ctest shellcheck');
/** With these, `*` is offered: we know what any further arguments can do. Every other command gets a rule for its very words. */
const OPEN_STEMS = [
  /^(mkdir|touch)(?= |$)/,
  /^git (add|commit)(?= |$)/,
  /^(cargo (build|check|test)|go (build|test|vet)|dotnet (build|test))(?= |$)/,
  /^(npm|pnpm|yarn|bun) (test|(run )?(test|build|check|typecheck|type-check)(:[\w:-]+)?)(?= |$)/,
];
const STARTS_A_CHECKER = /^(npx|bunx|python[\d.]* -m|(uv|poetry) run|(pnpm|bundle) exec)(?= )/;

/** Throws unless the text is one simple command, with at most a `*` at its end. */
export function parsePattern(text: string): Pattern {
  const open = /\s\*$/.test(text);
  const { parts, redirects, opaque } = parsePosix(open ? text.slice(0, -1) : text, undefined, '');
  const [part] = parts;
  if (!part || parts.length > 1 || redirects.length > 0 || opaque || isDynamic(part)) {
    throw new Error(t('A rule is one plain command, which may end in * for any arguments, such as: git status *'));
  }
  return { assignments: values(part.assignments), words: values(part.words), open };
}

export function formatPattern({ assignments, words, open }: Pattern): string {
  const quote = (word: string): string =>
    /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
  const prefixes = assignments.map((each) => each.replace(/(?<==)[^]+/, quote));
  return [...prefixes, ...words.map(quote), ...(open ? ['*'] : [])].join(' ');
}

/** For allowing: every word must be certain, and the program spelled the same. */
export function covers({ assignments, words, open }: Pattern, part: Part): boolean {
  const same = (wanted: string[], given: Argument[]): boolean =>
    wanted.length === given.length && given.every((each, index) => !each.dynamic && each.value === wanted[index]);
  return same(assignments, part.assignments) && same(words, open ? part.words.slice(0, words.length) : part.words);
}

export function exactPattern(part: Part): Pattern | undefined {
  return isDynamic(part)
    ? undefined
    : { assignments: values(part.assignments), words: values(part.words), open: false };
}

/** The rule that covers this command with other arguments, where we know what those can do. */
export function openPattern(part: Part): Pattern | undefined {
  const length = stemLength(values(part.words));
  const stem = length === undefined ? undefined : exactPattern({ ...part, words: part.words.slice(0, length) });
  return stem && { ...stem, open: true };
}

function stemLength(words: string[]): number | undefined {
  const start = words
    .slice(0, 3)
    .map((word) => word.replaceAll(' ', '_'))
    .join(' ');
  const stem = OPEN_STEMS.map((each) => each.exec(start)?.[0]).find(Boolean);
  if (stem) return stem.split(' ').length;
  const before = STARTS_A_CHECKER.exec(start)?.[0].split(' ').length ?? 0;
  return CHECKERS.has(words[before] ?? '') ? before + 1 : undefined;
}

function isDynamic({ assignments, words }: Part): boolean {
  return [...assignments, ...words].some((each) => each.dynamic);
}

function values(list: Argument[]): string[] {
  return list.map((each) => each.value);
}
