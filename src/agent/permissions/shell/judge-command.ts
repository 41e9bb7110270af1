import { t } from '@vscode/l10n';
import { existsSync } from 'node:fs';
import type { PathJudge } from '../path-judge.ts';
import type { NewRule, Rule } from '../rule-store.ts';
import type { Finding, Situation } from '../verdict.ts';
import { analyse, type CommandLine } from './analyse.ts';
import { findCatastrophe } from './catastrophes.ts';
import { findHazard, mayHideHazard } from './hazards.ts';
import { programOf, type Analysis, type Part, type Redirect } from './parts.ts';
import { catches, covers, exactPattern, formatPattern, openPattern, parsePattern, type Pattern } from './patterns.ts';
import { folderAfter } from './posix.ts';
import { removalWarnings } from './removals.ts';
import { expandBraces, native, portable, resolveArgument } from './resolve-argument.ts';
import { isShell, runsItsInput } from './wrappers.ts';

export interface CommandSetting extends Pick<Situation, 'undoCovers'> {
  rules: Rule[];
  paths: PathJudge;
  home: string;
  bypass: boolean;
}

const HARMLESS_DEVICE = /^\/dev\/(null|stdin|stdout|stderr)$/;
/** Options with which a harmless tool runs another program or writes a file. */
const ESCAPES =
  /^--?(exec|execdir|ok|okdir|fprint\w*|fls|toolexec|output|pre|(upload|receive)-pack|ext-diff|open-files-in-pager|compress-program|script-shell|node-options|hostname-bin|eval)(=|$)/;
const SHORT_ESCAPES: Record<string, RegExp> = { sort: /^-\w*o/, tree: /^-\w*o/, git: /^-O/ };
const DOT_FILE_GLOB = /(^|\/)\.[^/.]{0,20}[*?[]/;
const MAX_PATH_CHECKS = 500;

/** A line runs unasked only if a rule covers every part of it, or the user saved this very line. */
export async function judgeCommand(command: CommandLine, setting: CommandSetting): Promise<Finding> {
  const { rules, home, paths } = setting;
  const analysis = analyse(command, home);
  const catastrophe = findCatastrophe(analysis, home);
  if (catastrophe) return { outcome: 'deny', reason: catastrophe };

  if (analysis.tooDeep)
    return { outcome: 'deny', reason: t('This command is nested too deeply to check. Split it up.') };

  const every = [...analysis.parts, ...analysis.wrapped];
  const patterns = rules
    .filter((rule) => rule.kind === 'command')
    .map((rule) => ({ ...rule, pattern: parsePattern(rule.text) }));
  const limits = patterns
    .filter((rule) => rule.effect !== 'allow')
    .map((rule) => ({ ...rule, answers: new Set(every.map((part) => catches(rule.pattern, part))) }));
  const denial = limits.find((rule) => rule.effect === 'deny' && rule.answers.has('yes'));
  if (denial) return { outcome: 'deny', reason: t('Your rule "{0}" forbids this command.', denial.text) };

  const isInside = await paths.isInside(command.cwd);
  // Only for a question, because it asks what undo covers.
  const warn = (): Promise<string | undefined> => warningFor(analysis, setting, isInside ? undefined : command.cwd);
  if (limits.some((rule) => rule.answers.has('yes') || rule.answers.has('maybe')))
    return { outcome: 'ask', warning: await warn() };
  const wholeLine: NewRule = { kind: 'line', text: isInside ? command.line : `cd ${command.cwd} && ${command.line}` };
  if (
    setting.bypass ||
    rules.some((rule) => rule.kind === 'line' && rule.effect === 'allow' && rule.text === wholeLine.text)
  ) {
    return { outcome: 'allow' };
  }

  const allowed = patterns.filter((rule) => rule.effect === 'allow').map((rule) => rule.pattern);
  const missing = isInside ? await missingRules(analysis, allowed, new Reach(command.cwd, setting)) : undefined;
  if (missing?.length === 0) return { outcome: 'allow' };
  return {
    outcome: 'ask',
    warning: await warn(),
    remember: missing?.map((text) => ({ kind: 'command', text })) ?? [wholeLine],
  };
}

/** The rules that would let the line run. Undefined where no rules for its parts can. */
async function missingRules(analysis: Analysis, allowed: Pattern[], reach: Reach): Promise<string[] | undefined> {
  if (analysis.opaque) return undefined;
  for (const redirect of analysis.redirects) if (!(await reach.isHarmlessRedirect(redirect))) return undefined;
  let hidesSomething = false;
  for (const part of analysis.wrapped) hidesSomething ||= !(await reach.isOrdinary(part));
  const missing = new Set<string>();
  let commands = 0;
  for (const part of analysis.parts) {
    if (part.words[0]?.value === 'cd' && part.assignments.length === 0) {
      if (await reach.staysInside(part)) continue;
      return undefined;
    }
    commands++;
    const isOrdinary = !hidesSomething && (await reach.isOrdinary(part));
    if (allowed.some((pattern) => (isOrdinary || !pattern.open) && covers(pattern, part))) continue;
    // A bare assignment changes the commands after it, so it is not safe in another line.
    const standsAlone = part.words.length > 0 && !runsItsInput(part);
    const pattern = standsAlone ? ((isOrdinary ? openPattern(part) : undefined) ?? exactPattern(part)) : undefined;
    if (!pattern || !readsBack(pattern, part)) return undefined;
    missing.add(formatPattern(pattern));
  }
  return commands > 0 ? [...missing] : undefined;
}

/** A saved rule must match the command that made it. */
function readsBack(pattern: Pattern, part: Part): boolean {
  try {
    return covers(parsePattern(formatPattern(pattern)), part);
  } catch {
    return false;
  }
}

async function warningFor(
  analysis: Analysis,
  setting: CommandSetting,
  outsideFolder: string | undefined,
): Promise<string | undefined> {
  const { parts, wrapped, redirects } = analysis;
  const removals = await removalWarnings(analysis, setting);
  const every = [...parts, ...wrapped];
  const written = redirects.filter(({ writes, target }) => writes && !HARMLESS_DEVICE.test(target.value));
  const downloads = every.some((part) => ['curl', 'wget', 'iwr', 'irm'].includes(programOf(part)));
  const warnings = [
    ...every.map((part) => removals.get(part) ?? findHazard(part)),
    downloads &&
      every.some((part) => isShell(part) || programOf(part) === 'iex') &&
      t('This may run a script from the network that you have not seen.'),
    ...written.map(({ target }) => t('This writes to {0}, with no review.', target.value.slice(0, 200))),
    outsideFolder && t('It runs in {0}, outside the workspace.', outsideFolder),
  ];
  return [...new Set(warnings.filter(Boolean))].slice(0, 4).join(' ') || undefined;
}

/** Judges the paths that a line names. A `cd` can fail, so each must also be harmless from where the line began. */
class Reach {
  readonly #start: string;
  readonly #setting: CommandSetting;
  #checks = 0;

  constructor(cwd: string, setting: CommandSetting) {
    this.#start = portable(cwd);
    this.#setting = setting;
  }

  async staysInside(part: Part): Promise<boolean> {
    if (part.words.some((word) => word.dynamic)) return false;
    for (const cwd of new Set([part.cwd, this.#start])) {
      const folder = folderAfter({ ...part, cwd }, this.#setting.home);
      if (folder === undefined || !(await this.#isPlain(folder))) return false;
    }
    return true;
  }

  async isHarmlessRedirect({ writes, target, cwd }: Redirect): Promise<boolean> {
    if (target.dynamic) return false;
    return HARMLESS_DEVICE.test(target.value) || (!writes && (await this.#namesNothingGuarded(target.value, cwd)));
  }

  /** Whether a rule's `*` may stand for these arguments. */
  async isOrdinary(part: Part): Promise<boolean> {
    if (findHazard(part) || mayHideHazard(part)) return false;
    if (part.words.some(({ value, dynamic }) => dynamic && DOT_FILE_GLOB.test(value))) return false;
    for (const arg of part.words.slice(1).flatMap(({ value, dynamic }) => (dynamic ? expandBraces(value) : value))) {
      if (
        ESCAPES.test(arg) ||
        (Object.hasOwn(SHORT_ESCAPES, programOf(part)) && SHORT_ESCAPES[programOf(part)]!.test(arg))
      )
        return false;
      const value = arg.replace(/^--?[\w-]+=/, '');
      if (!value.startsWith('-') && !(await this.#namesNothingGuarded(value, part.cwd))) return false;
    }
    return true;
  }

  async #namesNothingGuarded(value: string, cwd: string | undefined): Promise<boolean> {
    if (value.length > 1000 || HARMLESS_DEVICE.test(value)) return true;
    if (/^~[^/]/.test(value)) return false;
    for (const folder of new Set([cwd, this.#start])) {
      const path = resolveArgument(value, folder, this.#setting.home);
      if (path === undefined) return false;
      // A pattern such as /api/users is no path.
      const isPath = !/^\/[\w-]+(\/|$)/.test(value) || existsSync(native(`/${path.split('/')[1]}`));
      if (isPath && !(await this.#isPlain(path))) return false;
    }
    return true;
  }

  async #isPlain(path: string): Promise<boolean> {
    this.#checks++;
    if (this.#checks > MAX_PATH_CHECKS) return false;
    return (await this.#setting.paths.concern(native(path), 'write')) === undefined;
  }
}
