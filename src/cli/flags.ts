import { parseArgs } from 'node:util';
import { t } from '@vscode/l10n';
import { parseHost } from '../protocol/sandbox.ts';

export const EXIT = { done: 0, failed: 1, usage: 2, unfinished: 3 } as const;

const OPTIONS = {
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
  setup: { type: 'boolean' },
  doctor: { type: 'boolean' },
  print: { type: 'boolean', short: 'p' },
  undo: { type: 'boolean' },
  redo: { type: 'boolean' },
  history: { type: 'boolean' },
  apply: { type: 'boolean' },
  discard: { type: 'boolean' },
  connection: { type: 'string' },
  'local-tools': { type: 'boolean' },
  'allow-bypass': { type: 'boolean' },
  'allow-host': { type: 'string', multiple: true },
  'output-format': { type: 'string' },
  mode: { type: 'string' },
  model: { type: 'string' },
  'max-turns': { type: 'string' },
  continue: { type: 'boolean' },
  resume: { type: 'string' },
  until: { type: 'string' },
  worktree: { type: 'boolean' },
  yes: { type: 'boolean' },
  runs: { type: 'string' },
  overwrite: { type: 'boolean' },
  'files-only': { type: 'boolean' },
} as const;

type Name = keyof typeof OPTIONS;
type Value<Option> = Option extends { multiple: true } ? string[] : Option extends { type: 'string' } ? string : true;
type Values = { [Each in Name]?: Value<(typeof OPTIONS)[Each]> };

/** Where several are given, the first of these counts. */
const ACTIONS = ['help', 'version', 'setup', 'doctor', 'print', 'undo', 'redo', 'history', 'apply', 'discard'] as const;
const FORMATS = ['text', 'json', 'stream-json'] as const;
const ONLY_WITH: Partial<Record<Name, Name[]>> = {
  print: ['output-format', 'mode', 'model', 'max-turns', 'continue', 'resume', 'until', 'worktree'],
  undo: ['yes', 'runs', 'overwrite', 'files-only'],
  redo: ['yes', 'overwrite', 'files-only'],
  history: ['output-format', 'runs'],
  apply: ['yes', 'overwrite'],
  discard: ['yes'],
};
const ONE_OF: Name[][] = [
  ['setup', 'print', 'undo', 'redo', 'history', 'apply', 'discard'],
  ['doctor', 'print', 'undo', 'redo', 'history', 'apply', 'discard'],
  ['continue', 'resume', 'worktree'],
];

export type OutputFormat = (typeof FORMATS)[number];

export interface Flags {
  action: (typeof ACTIONS)[number] | 'serve';
  connection?: string;
  localTools: boolean;
  allowBypass: boolean;
  allowedHosts: string[];
  /** With `apply` and `discard`, which worktree. */
  task: string;
  format: OutputFormat;
  /** The headless host checks it, which spares every other start one more file. */
  mode?: string;
  model?: string;
  maxTurns?: number;
  continues: boolean;
  resume?: string;
  until?: string;
  worktree: boolean;
  yes: boolean;
  runs?: number;
  overwrite: boolean;
  filesOnly: boolean;
}

/** The command line is wrong, and nothing was done. */
export class UsageError extends Error {}

export function isCount(text: string): boolean {
  return /^[1-9]\d{0,8}$/.test(text);
}

export function parseFlags(args: string[]): Flags {
  const { values, words } = readArguments(args);
  if (!values.help && !values.version) checkTogether(values, words);
  return {
    action: ACTIONS.find((name) => values[name]) ?? 'serve',
    connection: values.connection,
    localTools: values['local-tools'] === true,
    allowBypass: values['allow-bypass'] === true,
    allowedHosts: (values['allow-host'] ?? []).map(checkHost),
    task: words[0] ?? '',
    format: oneOf('output-format', values['output-format'], FORMATS) ?? 'text',
    mode: values.mode,
    model: values.model,
    maxTurns: countOf('max-turns', values['max-turns']),
    continues: values.continue === true,
    resume: values.resume,
    until: values.until,
    worktree: values.worktree === true,
    yes: values.yes === true,
    runs: countOf('runs', values.runs),
    overwrite: values.overwrite === true,
    filesOnly: values['files-only'] === true,
  };
}

function countOf(name: Name, text: string | undefined): number | undefined {
  if (text === undefined || isCount(text)) return text === undefined ? undefined : Number(text);
  throw new UsageError(t('--{0} is "{1}". Give a whole number above zero.', name, text));
}

function readArguments(args: string[]): { values: Values; words: string[] } {
  // No option has a space in its name, so a task may begin as a list does.
  const isText = (arg: string): boolean => /^-[^=]*\s/.test(arg);
  const masked = args.map((arg) => (isText(arg) ? `\0${arg}` : arg));
  const { values, positionals, tokens } = parseArgs({ args: masked, options: OPTIONS, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const type = Object.hasOwn(OPTIONS, token.name) ? OPTIONS[token.name as Name].type : undefined;
    if (!type || (type === 'boolean' && token.value !== undefined)) throw notAnOption(args[token.index]!);
    if (type === 'boolean' || (token.value?.trim() && !token.value.replace('\0', '').startsWith('-'))) continue;
    throw new UsageError(
      token.name === 'connection'
        ? t('--connection needs the name of a connection.')
        : t('--{0} needs a value. Run "glm-agent --help" to see which.', token.name),
    );
  }
  return { values: values as Values, words: positionals.map((word) => word.replace('\0', '')) };
}

function checkTogether(values: Values, [task, stray]: string[]): void {
  const given = (names: Name[]): Name[] => names.filter((name) => values[name] !== undefined);
  if (task !== undefined && !values.print && !values.apply && !values.discard)
    throw new UsageError(`${notAnOption(task).message} ${t('To run a task, put -p before it.')}`);
  if (stray !== undefined)
    throw new UsageError(t('"{0}" is one word too many. Put the task, and the command of --until, in quotes.', stray));
  for (const [first, second] of ONE_OF.map(given))
    if (first && second) throw new UsageError(t('--{0} and --{1} do not go together. Leave one out.', first, second));
  for (const name of given(Object.values(ONLY_WITH).flat())) {
    const actions = (Object.keys(ONLY_WITH) as Name[]).filter((action) => ONLY_WITH[action]?.includes(name));
    if (given(actions).length === 0)
      throw new UsageError(t('--{0} works only with --{1}.', name, actions.join(', --')));
  }
  if (values.mode === 'bypass_permissions' && !values['allow-bypass'])
    throw new UsageError(t('The mode bypass_permissions runs everything unasked, so it needs --allow-bypass too.'));
}

export function oneOf<Choice extends string>(
  name: Name,
  value: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  const choice = choices.find((each) => each === value);
  if (value === undefined || choice) return choice;
  throw new UsageError(t('--{0} is "{1}". Choose one of: {2}.', name, value, choices.join(', ')));
}

function checkHost(text: string): string {
  if (parseHost(text)) return text;
  throw new UsageError(
    t('--allow-host is "{0}". Give one HOST or HOST:PORT, such as example.com, or "registries".', text),
  );
}

function notAnOption(argument: string): UsageError {
  return new UsageError(t('"{0}" is not an option. Run "glm-agent --help" to see them.', argument));
}
