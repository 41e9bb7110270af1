import type { Ignore } from 'ignore';
import { join, sep } from 'node:path';
import { readBytes } from '../text/disk.ts';

interface Rules {
  /** With a separator at its end. */
  folder: string;
  patterns: Ignore;
  ignoreCase: boolean;
  /** Matches every path that a pattern could, and spares most paths a test against each. */
  clue: RegExp;
}

/** The ignore files that apply in one folder, nearest first. */
export type IgnoreChain = readonly Rules[];

/** The text of some ignore files, the strongest last. */
export async function readIgnoreFiles(paths: string[]): Promise<string> {
  const files = await Promise.all(paths.map((path) => readBytes(path).catch(() => undefined)));
  return files.map((bytes) => bytes?.toString().replace(/^\uFEFF/, '') ?? '').join('\n');
}

export async function withRules(
  chain: IgnoreChain,
  folder: string,
  text: string,
  ignoreCase: boolean,
): Promise<IgnoreChain> {
  if (!text.trim()) return chain;
  return [
    { folder: join(folder, sep), patterns: (await noPatterns(ignoreCase)).add(text), ignoreCase, clue: clueOf(text) },
    ...chain,
  ];
}

/** The nearest rule that speaks of the path decides. Undefined where none does. */
export function isIgnoredBy(chain: IgnoreChain, path: string, isFolder: boolean): boolean | undefined {
  for (const rules of chain) {
    const route = routeTo(rules, path);
    if (!rules.clue.test(route)) continue;
    const { ignored, unignored } = rules.patterns.test(isFolder ? `${route}/` : route);
    if (ignored || unignored) return ignored;
  }
  return undefined;
}

/** The chain for use inside a folder. A rule that hides the folder, and was overruled, must not hide what is in it. */
export function entering(chain: IgnoreChain, folder: string): Promise<IgnoreChain> {
  const entered = chain.map(async (rules) => {
    const route = `${routeTo(rules, folder)}/`;
    if (!rules.clue.test(route) || !rules.patterns.ignores(route)) return rules;
    const exception = `!/${route.replace(/[\\*?[]/g, '\\$&')}`;
    return { ...rules, patterns: (await noPatterns(rules.ignoreCase)).add(rules.patterns).add(exception) };
  });
  return Promise.all(entered);
}

/** The longest run of plain characters in each pattern, which a path must hold to match it. */
export function clueOf(text: string): RegExp {
  const patterns = text.split('\n').filter((line) => line.trim() && !line.startsWith('#'));
  const runs = patterns.map((pattern) => {
    const plain = pattern.replace(/\[.*\]|\\./g, '*').match(/[\w.~$#\u4E00-\u9FFF-]+/g) ?? [];
    return plain.reduce((longest, run) => (run.length > longest.length ? run : longest), '');
  });
  return new RegExp(runs.map((run) => run.replace(/[.$]/g, '\\$&')).join('|'), 'i');
}

function routeTo({ folder }: Rules, path: string): string {
  const route = path.slice(folder.length);
  return sep === '/' ? route : route.replaceAll(sep, '/');
}

async function noPatterns(ignorecase: boolean): Promise<Ignore> {
  const { default: ignore } = await import('ignore');
  return ignore({ ignorecase, allowRelativePaths: true });
}
