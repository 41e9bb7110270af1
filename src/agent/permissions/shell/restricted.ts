import { t } from '@vscode/l10n';
import { isInside, resolveLinks } from '../../../system/paths.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { fitsStars } from '../../../system/text/stars.ts';
import type { PathAccess, Restriction } from '../../../workspace/setup/path-rules.ts';
import { findRestricted, type RestrictedFile, ruleForPrograms } from '../../../workspace/setup/restricted-files.ts';
import { isFolderAt, type Restrictions } from '../../../workspace/setup/restrictions.ts';
import type { CommandEffect } from '../effect.ts';
import type { Objection } from '../verdict.ts';
import { catches } from './forbidding.ts';
import { namedPaths } from './named-paths.ts';
import { type Analysis, argumentsOf, type Part, programOf, wordSet } from './parts.ts';
import { parsePattern, type Pattern } from './patterns.ts';
import type { Reach } from './reach.ts';
import { filesShownByGit } from './reading/git-files.ts';
import type { Reading } from './reading/reader.ts';
import { native } from './resolve-argument.ts';

const REMOVERS = wordSet('rm rmdir unlink shred del erase rd remove-item');
const MOVERS = wordSet('mv ren move move-item rename-item');
const WRITERS = wordSet(
  'tee touch truncate chmod chown patch mkdir set-content add-content out-file clear-content new-item',
);
const PACKERS = wordSet('tar zip 7z scp');
const COPIERS = wordSet('cp rsync install ln copy copy-item');
const GIT_WRITERS = wordSet('rm mv restore checkout');

/** What the rules of other agents, and our own about paths, have against a command line. */
export async function findObjections(
  command: CommandEffect,
  analysis: Analysis,
  reach: Reach,
  restrictions: Restrictions,
  env: Env,
): Promise<Objection[]> {
  const parts = [...analysis.parts, ...analysis.wrapped];
  const onLine = restrictions.onCommands.flatMap((rule): Objection[] => {
    const answers = [
      ...parts.map((part) => fits(rule.subject, part)),
      fitsStars(rule.subject, command.line.trim()) && 'yes',
    ];
    if (answers.includes('yes'))
      return [{ effect: rule.effect, sentence: restrictions.explain(rule, t('this command')) }];
    const sentence = t('The rule "{0}" in {1} may cover this command.', rule.text, rule.file);
    return answers.includes('maybe') ? [{ effect: 'ask', sentence }] : [];
  });
  if (restrictions.written.paths.length === 0) return onLine;
  const check = new PathCheck(reach, restrictions, command.confined === true);
  await check.named(['.'], 'read', false);
  for (const { writes, target } of analysis.redirects)
    await check.named((await reach.expand([target])) ?? [target.value], writes ? 'write' : 'read', true);
  for (const part of parts) await check.part(part, env);
  return [...onLine, ...check.objections];
}

/** One that ends in a star is matched as our own rules are, so that another spelling does not get round it. */
function fits(subject: string, part: Part): ReturnType<typeof catches> {
  const plain = (text: string): string => text.replace(/(?<=^|\s)\.\//g, '');
  const wanted = plain(subject).replace(/:\*$/, ' *');
  const words = part.words.map((word) => ({ ...word, value: plain(word.value) }));
  const spellings = [words[0]?.value, programOf(part)].map((name) => [name, ...argumentsOf({ words })].join(' '));
  if (spellings.some((text) => fitsStars(wanted, text))) return 'yes';
  const pattern = openPatternOf(wanted);
  return pattern ? catches(pattern, { ...part, words }) : 'no';
}

function openPatternOf(text: string): Pattern | undefined {
  try {
    return text.endsWith(' *') ? parsePattern(text) : undefined;
  } catch {
    return undefined;
  }
}

/** What a line plainly does to paths. The sandbox holds the rest, where there is one. */
class PathCheck {
  readonly objections: Objection[] = [];
  readonly #reach: Reach;
  readonly #restrictions: Restrictions;
  readonly #isConfined: boolean;
  #existing: Promise<RestrictedFile[]> | undefined;

  constructor(reach: Reach, restrictions: Restrictions, isConfined: boolean) {
    this.#reach = reach;
    this.#restrictions = restrictions;
    this.#isConfined = isConfined;
  }

  async part(part: Part, env: Env): Promise<void> {
    const named = await namedPaths(part, this.#reach);
    const program = programOf(part);
    // In `npm run docs` or `git log main`, a plain word is no path, though a rule may fit it.
    const takesFolders = named.onlyReads || COPIERS.has(program) || PACKERS.has(program);
    const isPath = (word: string): boolean =>
      /[./\\]/.test(word) || (this.#reach.exists(word) && (takesFolders || !this.#locate([word]).some(isFolderAt)));
    await this.named([...named.listed, ...named.read].filter(isPath), 'read', named.onlyReads);
    if (named.onlyReads) await this.#below(named, 'read');
    const written = writtenBy(part, named);
    await this.named(written, 'write', false);
    const removed = REMOVERS.has(program) ? written : MOVERS.has(program) ? written.slice(0, -1) : [];
    if (removed.length > 0) await this.#below({ listed: [], read: removed, below: () => true }, 'write');
    if (programOf(part) === 'git') await this.#shownByGit(part, env);
  }

  /** Unless the line `shows` it, a build may still use a dependency or a lock file that a rule covers. */
  async named(words: string[], access: PathAccess, shows: boolean): Promise<void> {
    for (const given of this.#locate(words)) {
      for (const path of new Set([given, await resolveLinks(given)])) {
        const rule =
          shows && access === 'read'
            ? this.#restrictions.onPath(path, access)
            : ruleForPrograms(this.#restrictions, path, access);
        if (rule) this.#object(rule, path);
      }
    }
  }

  /** The sandbox closes what is denied, so there a search goes on without it. */
  async #below({ read, below }: Reading, access: PathAccess): Promise<void> {
    if (!below) return;
    const folders = await Promise.all(this.#locate(read).map((folder) => resolveLinks(folder)));
    for (const { path, rule, isFolder } of await (this.#existing ??= findRestricted(this.#restrictions))) {
      if (access === 'read' && (rule.access === 'write' || (this.#isConfined && rule.effect === 'deny'))) continue;
      const names = folders
        .filter((folder) => folder !== path && isInside(folder, path))
        .map((folder) => path.slice(folder.length + 1).split(/[\\/]/));
      if (names.some((route) => route.every((name, index) => below(name, isFolder || index < route.length - 1))))
        this.#object(
          rule,
          path,
          access === 'read' ? t('Name other folders, or use the search tool, which leaves it out.') : '',
        );
    }
  }

  /** Git reads a file from its history too, which no mount closes. */
  async #shownByGit(part: Part, env: Env): Promise<void> {
    if (!this.#restrictions.written.paths.some(({ access }) => access === 'read')) return;
    const args = await this.#reach.expand(part.words.slice(1));
    for (const folder of this.#reach.folders ?? []) {
      const paths = await filesShownByGit(args ?? argumentsOf(part), native(folder), env);
      if (!paths) this.objections.push({ effect: 'ask', sentence: t('Git may show a file that your rules forbid.') });
      for (const path of paths ?? []) {
        const rule = ruleForPrograms(this.#restrictions, path, 'read', false);
        if (rule) return this.#object(rule, path, t('Git would show it. Name other paths after --, or use --stat.'));
      }
    }
  }

  #locate(words: string[]): string[] {
    return [...new Set(words)].flatMap((word) => this.#reach.locate(word) ?? []);
  }

  #object(rule: Restriction, path: string, advice = ''): void {
    const sentence = `${this.#restrictions.explain(rule, path)} ${rule.effect === 'deny' ? advice : ''}`.trim();
    this.objections.push({ effect: rule.effect, sentence });
  }
}

function writtenBy(part: Part, { read }: Reading): string[] {
  const [program, args] = [programOf(part), argumentsOf(part)];
  if (COPIERS.has(program)) return read.slice(-1);
  const editsInPlace = ['sed', 'perl'].includes(program) && args.some((arg) => /^(-\w*i|--in-place)/.test(arg));
  // A checkout of a whole folder is the guard's to judge, by what it would change.
  if (program === 'git') return GIT_WRITERS.has(args[0] ?? '') ? read.filter((word) => word !== '.').slice(1) : [];
  return editsInPlace || [REMOVERS, MOVERS, WRITERS].some((each) => each.has(program)) ? read : [];
}
