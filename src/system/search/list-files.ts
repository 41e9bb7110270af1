import type { Ignore } from 'ignore';
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { runRipgrep } from './ripgrep.ts';

export interface Scope {
  folder: string;
  /** From `findRipgrep`. */
  ripgrep: string | undefined;
  signal: AbortSignal;
}

const ALWAYS_SKIPPED = ['.git', '.hg', '.svn', 'node_modules'];

/** Dot files count, and ignore files apply outside a repository too. */
export const RIPGREP_SCOPE = ['--hidden', '--no-require-git', ...ALWAYS_SKIPPED.map((name) => `--glob=!${name}`)];

/** The files below a folder that no ignore file hides, as relative paths with `/`, in no order. Links are not followed. */
export async function* listFiles({ folder, ripgrep, signal }: Scope): AsyncGenerator<string> {
  if (!ripgrep) return yield* walk(folder, '', await inheritedRules(folder), signal);
  yield* runRipgrep(ripgrep, ['--files', '--path-separator=/', ...RIPGREP_SCOPE], { cwd: folder, signal });
}

/** A glob with no slash matches a name at any depth, as in ignore files. */
export async function globMatcher(glob: string | undefined): Promise<(path: string) => boolean> {
  if (!glob) return () => true;
  if (glob.startsWith('!')) {
    const excluded = await globMatcher(glob.slice(1));
    return (path) => !excluded(path);
  }
  const { default: picomatch } = await import('picomatch');
  const pattern = glob.replace(/^\.\//, '').replace(/\/$/, '/**');
  const matches = picomatch(pattern.includes('/') ? pattern : `**/${pattern}`, { dot: true });
  return (path) => matches(path);
}

interface Rules {
  folder: string;
  ignore: Ignore;
}

async function* walk(folder: string, prefix: string, outer: Rules[], signal: AbortSignal): AsyncGenerator<string> {
  signal.throwIfAborted();
  const rules = [...(await readRules(folder)), ...outer];
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    const path = join(folder, entry.name);
    if (ALWAYS_SKIPPED.includes(entry.name) || isIgnored(path, entry.isDirectory(), rules)) continue;
    if (entry.isDirectory()) yield* walk(path, `${prefix}${entry.name}/`, rules, signal);
    else if (entry.isFile()) yield prefix + entry.name;
  }
}

/** The nearest rule that speaks of the path decides. */
function isIgnored(path: string, isFolder: boolean, rules: Rules[]): boolean {
  for (const { folder, ignore } of rules) {
    const { ignored, unignored } = ignore.test(relative(folder, path).replaceAll(sep, '/') + (isFolder ? '/' : ''));
    if (ignored || unignored) return ignored;
  }
  return false;
}

async function readRules(folder: string): Promise<Rules[]> {
  const files = ['.git/info/exclude', '.gitignore', '.ignore'];
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file), 'utf8').catch(() => '')));
  if (!texts.some(Boolean)) return [];
  const { default: ignore } = await import('ignore');
  return [{ folder, ignore: ignore({ ignorecase: false, allowRelativePaths: true }).add(texts.join('\n')) }];
}

/** The rules of the folders above, but none that hide the very folder that was asked for. */
async function inheritedRules(start: string): Promise<Rules[]> {
  const rules: Rules[] = [];
  for (let folder = start; dirname(folder) !== folder && !existsSync(join(folder, '.git'));) {
    folder = dirname(folder);
    rules.push(...(await readRules(folder)));
  }
  return rules.filter((rule) => !isIgnored(start, true, [rule]));
}
