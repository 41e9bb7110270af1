import { join, parse, resolve, sep } from 'node:path';
import type { Ignore } from 'ignore';
import { resolveLinks } from '../../system/paths.ts';
import { DISK_IGNORES_CASE } from '../../system/search/git-facts.ts';
import { clueOf } from '../../system/search/ignore-chain.ts';

export type PathAccess = 'read' | 'write';

/** One thing that the user forbids, or wants to be asked about. */
export interface Restriction {
  effect: 'deny' | 'ask';
  /** As it is written. */
  text: string;
  file: string;
  /** From an ignore file, where people also list what is only of no interest. */
  isIgnore?: boolean;
  /** One of our own, whose file the user never opens. */
  isOwn?: boolean;
}

/** A pattern as in `.gitignore`, and the folder that it starts at. */
export interface Anchored {
  base: string;
  pattern: string;
}

export type PathRule = Restriction & Anchored & { access: PathAccess };

export interface Anchors {
  home: string;
  /** For a pattern that begins with one slash. */
  source: string;
  /** For any other. */
  cwd: string;
}

/** Claude Code's way: `//x` is from the top of the disk, `~/x` from home, `/x` from the settings, and `x` from here. */
export function anchor(written: string, anchors: Anchors): Anchored[] {
  const not = written.startsWith('!') ? '!' : '';
  const text = written.slice(not.length);
  const places = placesOf(sep === '/' ? text : text.replaceAll('\\', '/'), anchors);
  return places.map(([base, pattern]) => ({ base, pattern: not + pattern.replace(/^\/?$/, '**') }));
}

function placesOf(text: string, { home, source, cwd }: Anchors): [base: string, pattern: string][] {
  const top = parse(cwd).root;
  const onDrive = sep === '/' ? null : /^(?:\/\/([a-z]):?|([a-z]):)(\/.*)/i.exec(text);
  if (onDrive) return [[`${onDrive[1] ?? onDrive[2]}:\\`, onDrive[3]!]];
  if (text.startsWith('//')) return [[top, text.slice(1)]];
  if (/^~(\/|$)/.test(text)) return [[home, text.slice(1)]];
  // People write a whole path with one slash too, and mean it.
  const isWhole = ['/etc', home, cwd].some((folder) => text.startsWith(`${folder}/`));
  if (text.startsWith('/')) return [source, ...(isWhole ? [top] : [])].map((base) => [base, text]);
  const [upwards] = /^(\.\.\/)+/.exec(text) ?? [];
  if (upwards) return [[resolve(cwd, upwards), text.slice(upwards.length - 1)]];
  // A denial of `secrets/**` holds for such a folder at any depth.
  return [[cwd, /^[^/*.][^/*]*\/\*\*$/.test(text) ? `**/${text}` : text.replace(/^\.(\/|$)/, '')]];
}

/** The rules of one file that share a start and a meaning. Among them a later `!pattern` makes an exception. */
export class PathRules {
  readonly rules: PathRule[];
  readonly effect: Restriction['effect'];
  readonly access: PathAccess;
  /** As it is written, and with its links resolved. Each ends in a separator. */
  readonly #bases: string[];
  readonly #patterns: Ignore;
  readonly #clue: RegExp;
  readonly #hasExceptions: boolean;

  static async group(rules: PathRule[]): Promise<PathRules[]> {
    if (rules.length === 0) return [];
    const { default: ignore } = await import('ignore');
    const groups = new Map<string, PathRule[]>();
    for (const rule of rules) {
      const key = [rule.file, rule.effect, rule.access, rule.base].join('\0');
      groups.set(key, [...(groups.get(key) ?? []), rule]);
    }
    const made = [...groups.values()].map(async (members) => {
      const patterns = ignore({ ignorecase: DISK_IGNORES_CASE, allowRelativePaths: true });
      for (const [index, { pattern }] of members.entries()) patterns.add({ pattern, mark: String(index) });
      const { base } = members[0]!;
      return new PathRules(members, [...new Set([base, await resolveLinks(base)])], patterns);
    });
    return Promise.all(made);
  }

  private constructor(rules: PathRule[], bases: string[], patterns: Ignore) {
    this.rules = rules;
    this.effect = rules[0]!.effect;
    this.access = rules[0]!.access;
    this.#bases = bases.map((base) => join(base, sep));
    this.#clue = clueOf(rules.map(({ pattern }) => pattern).join('\n'));
    this.#patterns = patterns;
    this.#hasExceptions = rules.some(({ pattern }) => pattern.startsWith('!'));
  }

  /** A folder is covered also where a rule covers all that is in it. */
  find(path: string, isFolder: boolean): PathRule | undefined {
    const fold = (text: string): string => (DISK_IGNORES_CASE ? text.toLowerCase() : text);
    for (const base of this.#bases.filter((each) => path.length > each.length && fold(path).startsWith(fold(each)))) {
      const route = path.slice(base.length).replaceAll(sep, '/');
      if (!this.#clue.test(route)) continue;
      const routes = isFolder ? [`${route}/`, ...(this.#hasExceptions ? [] : [`${route}/\u0001`])] : [route];
      const hit = routes.map((each) => this.#patterns.test(each)).find(({ ignored }) => ignored);
      if (hit) return this.rules[Number(hit.rule?.mark ?? 0)];
    }
    return undefined;
  }
}
