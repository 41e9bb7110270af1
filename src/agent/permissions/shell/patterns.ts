import { t } from '@vscode/l10n';
import { afterGitOptions } from './hazards.ts';
import { argumentsOf, programOf, wordSet, type Argument, type Part } from './parts.ts';
import { parsePosix } from './posix.ts';
import { isWrapper } from './wrappers.ts';

/** A rule for one simple command: these very words, and if it is `open`, any further arguments. */
export interface Pattern {
  assignments: string[];
  words: string[];
  open: boolean;
}

/** Tools that do one job whatever their arguments, so that a rule may cover them all. */
const ONE_JOB =
  wordSet(`ls cat head tail wc grep egrep rg echo pwd which file stat du df tree diff cmp sort cut tr nl basename
  dirname realpath whoami uname ps jq mkdir touch sleep true false seq find tsc eslint oxlint prettier biome jest vitest mocha
  pytest unittest mypy pyright ruff black flake8 pylint rspec rubocop phpunit gofmt ctest shellcheck`);
/** Their first argument is no subcommand: it is code, a host or a name that changes the shell. */
const NEVER_OPEN =
  wordSet(`source . export set unset alias trap declare typeset local readonly let read printf test [ hash
  enable shopt sed ssh scp nc curl wget cp mv ln tee tar uvx`);
/** Subcommands that run whatever follows. */
const RUNS_ANYTHING = wordSet('exec x dlx eval shell config submodule bisect rebase difftool api create init');
/** Subcommands that say little until the next word. */
const GROUPS = wordSet(
  'run run-script compose stash remote worktree pr issue repo release workflow pip tool mod image container volume system',
);
const TAKES_SCRIPT_NAME = wordSet('npm pnpm yarn gh');
const SUBCOMMAND = /^[a-z][\w:-]*$/i;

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

/** For forbidding: the program counts under any path and prefix, and further arguments never get round the rule. */
export function catches({ words }: Pattern, part: Part): 'yes' | 'maybe' | 'no' {
  if (part.words[0]?.dynamic) return 'maybe';
  const program = programOf(part);
  if (program !== programOf({ words: [{ value: words[0] ?? '', dynamic: false }] })) return 'no';
  const skipped = program === 'git' ? part.words.length - 1 - afterGitOptions(argumentsOf(part)).length : 0;
  const args = part.words.slice(1 + skipped);
  const wanted = words.slice(1);
  const plain = (list: string[]): string[] => list.filter((word) => !word.startsWith('-'));
  const hasOptions = wanted.every((word) => !word.startsWith('-') || argumentsOf(part).includes(word));
  const given = plain(values(args));
  if (hasOptions && plain(wanted).every((word, index) => given[index] === word)) return 'yes';
  const firstDynamic = args.findIndex((arg) => arg.dynamic);
  if (firstDynamic < 0) return 'no';
  const certain = plain(values(args.slice(0, firstDynamic)));
  return plain(wanted).every((word, index) => (certain[index] ?? word) === word) ? 'maybe' : 'no';
}

export function exactPattern(part: Part): Pattern | undefined {
  return isDynamic(part)
    ? undefined
    : { assignments: values(part.assignments), words: values(part.words), open: false };
}

/** The rule that covers this command with other arguments, where that is no licence to run anything. */
export function openPattern(part: Part): Pattern | undefined {
  const length = stemLength(programOf(part), argumentsOf(part));
  const stem = length === undefined ? undefined : exactPattern({ ...part, words: part.words.slice(0, length) });
  return stem && { ...stem, open: true };
}

function stemLength(program: string, [first = '', second = '']: string[]): number | undefined {
  if (ONE_JOB.has(program)) return 1;
  if (['npx', 'bunx'].includes(program) && ONE_JOB.has(first)) return 2;
  if (
    ['-m', 'run', 'exec'].includes(first) &&
    ONE_JOB.has(second) &&
    /^(python[\d.]*|uv|poetry|pnpm|bundle)$/.test(program)
  )
    return 3;
  if (isWrapper(program) || NEVER_OPEN.has(program) || RUNS_ANYTHING.has(first) || !SUBCOMMAND.test(first))
    return undefined;
  if (!GROUPS.has(first)) return isWrapper(first) ? undefined : 2;
  const runsCode =
    RUNS_ANYTHING.has(second) || second === 'run' || (first === 'run' && !TAKES_SCRIPT_NAME.has(program));
  return SUBCOMMAND.test(second) && !runsCode ? 3 : undefined;
}

function isDynamic({ assignments, words }: Part): boolean {
  return [...assignments, ...words].some((each) => each.dynamic);
}

function values(list: Argument[]): string[] {
  return list.map((each) => each.value);
}
