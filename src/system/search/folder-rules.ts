import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { repositoryTop } from '../git.ts';
import { foldersAbove, isInside } from '../paths.ts';
import type { Env } from '../process/process-tree.ts';
import { DISK_IGNORES_CASE, readGitFacts, type GitFacts } from './git-facts.ts';
import { entering, isIgnoredBy, readIgnoreFiles, withRules, type IgnoreChain } from './ignore-chain.ts';

/** What is ignored among the entries of one folder. */
export interface FolderRules {
  /** Git's own files. */
  git: IgnoreChain;
  /** `.ignore` and `.rgignore`, which are stronger, and hide tracked files too. */
  tools: IgnoreChain;
  repository?: GitFacts;
  /** The folder is ignored, and is entered only for its tracked files. */
  trackedOnly?: boolean;
}

export interface RuleContext {
  env: Env;
  signal: AbortSignal;
}

const NO_RULES: FolderRules = { git: [], tools: [] };
const TOOL_FILES = ['.ignore', '.rgignore'];

export function ignores(rules: FolderRules, path: string, isFolder: boolean): boolean {
  return (
    isIgnoredBy(rules.tools, path, isFolder) ??
    (gitIgnores(rules, path, isFolder) && !rules.repository?.tracked.has(path))
  );
}

function gitIgnores(rules: FolderRules, path: string, isFolder: boolean): boolean {
  return rules.trackedOnly || (isIgnoredBy(rules.git, path, isFolder) ?? false);
}

/** What a folder takes over from its parent. One that is ignored and yet `named` takes nothing. */
export async function inherit(parent: FolderRules, folder: string, named: boolean): Promise<FolderRules> {
  const byTools = isIgnoredBy(parent.tools, folder, true);
  const hidden = byTools ?? gitIgnores(parent, folder, true);
  if (hidden && named) return NO_RULES;
  const [git, tools] = await Promise.all([entering(parent.git, folder), entering(parent.tools, folder)]);
  return { git, tools, repository: parent.repository, trackedOnly: hidden };
}

/** Adds a folder's own files to what it inherited. `has` tells whether it holds an entry of that name. */
export async function rulesIn(
  folder: string,
  inherited: FolderRules,
  { has, named }: { has(name: string): boolean; named: boolean },
  { env, signal }: RuleContext,
): Promise<FolderRules> {
  const own = (names: string[]): string[] => names.filter(has).map((name) => join(folder, name));
  const repository = has('.git') ? await readGitFacts(folder, env, signal) : undefined;
  const outer = repository ? { ...NO_RULES, tools: inherited.tools, repository } : inherited;
  const ignoreCase = outer.repository?.ignoreCase ?? DISK_IGNORES_CASE;
  const [gitText, toolText] = await Promise.all([
    readIgnoreFiles([...(repository?.excludeFiles ?? []), ...own(['.gitignore'])]),
    readIgnoreFiles(own(TOOL_FILES)),
  ]);
  if (named && !repository && hidesEverything(gitText)) return NO_RULES;
  return {
    ...outer,
    git: await withRules(outer.git, folder, gitText, ignoreCase),
    tools: await withRules(outer.tools, folder, toolText, ignoreCase),
  };
}

/** What the folder of a listing inherits: from its repository's top down or, outside one, from the workspace folder. */
export async function inheritedAt(folder: string, root: string, context: RuleContext): Promise<FolderRules> {
  const top = repositoryTop(folder) ?? root;
  const downward = [folder, ...foldersAbove(folder)].filter((each) => isInside(top, each)).toReversed();
  let rules = NO_RULES;
  for (const [index, next] of downward.slice(1).entries()) {
    const above = downward[index]!;
    const has = (name: string): boolean => existsSync(join(above, name));
    rules = await inherit(await rulesIn(above, rules, { has, named: true }, context), next, true);
    if (basename(next) === 'node_modules') rules = NO_RULES;
  }
  return rules;
}

/** How a virtual environment or a cache ignores itself. */
function hidesEverything(text: string): boolean {
  const lines = text.split('\n').map((line) => line.trim());
  return (
    lines.some((line) => /^(\/?\*\*?|\*\*\/\*)$/.test(line)) &&
    lines.every((line) => !line.startsWith('!') || /^!\/?\.git(ignore|keep)$/.test(line))
  );
}
