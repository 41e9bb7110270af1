import type { Dirent } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import type { Env } from '../process/process-tree.ts';
import { ignores, inherit, inheritedAt, rulesIn, type FolderRules, type RuleContext } from './folder-rules.ts';
import { EVERYTHING, type Glob } from './glob.ts';

export interface Scope {
  folder: string;
  /** The workspace folder around it. Outside a repository, ignore files apply from there down. */
  root?: string;
  glob?: Glob;
  /** A path that is passed over even where it is named. */
  forbids?(path: string, isFolder: boolean): boolean;
  /** For Git and the user's own ignore file. */
  env?: Env;
  signal: AbortSignal;
}

export interface Entry {
  /** Relative, with `/`. That of a folder ends with one. */
  path: string;
  kind: 'file' | 'link' | 'ignored' | 'unreadable' | 'forbidden';
}

interface Visit {
  folder: string;
  prefix: string;
  inherited: FolderRules;
  named: boolean;
}

const VERSION_CONTROL = new Set(['.git', '.hg', '.svn']);
const FOLDERS_AT_ONCE = 32;

/**
 * The one judge of which files a listing or search covers, so that no answer depends on the ripgrep at hand. It gives
 * the files that fit the glob, and all that it passed over, shallowest first. Links are not followed.
 */
export async function* walk(scope: Scope): AsyncGenerator<Entry[]> {
  const { glob = EVERYTHING, env = process.env, signal } = scope;
  const folder = resolve(scope.folder);
  const context = { env, signal };
  const inherited = await inheritedAt(folder, scope.root ?? folder, context);
  const queue: Visit[] = [{ folder, prefix: '', inherited, named: true }];
  while (queue.length > 0) {
    signal.throwIfAborted();
    const visited = await Promise.all(
      queue.splice(0, FOLDERS_AT_ONCE).map((visit) => look(visit, { ...scope, glob }, context)),
    );
    for (const { below } of visited) for (const visit of below) queue.push(visit);
    yield visited.flatMap(({ entries }) => entries);
  }
}

async function look(
  visit: Visit,
  { glob, forbids }: Scope & { glob: Glob },
  context: RuleContext,
): Promise<{ entries: Entry[]; below: Visit[] }> {
  const { folder, prefix } = visit;
  const children = await readdir(folder, { withFileTypes: true }).catch(() => undefined);
  if (!children) return { entries: [{ path: prefix, kind: 'unreadable' }], below: [] };
  const has = (name: string): boolean => children.some((child) => child.name === name);
  const rules = await rulesIn(folder, visit.inherited, { has, named: visit.named }, context);
  const base = join(folder, sep);
  const entries: Entry[] = [];
  const below: Visit[] = [];
  for (const child of children.sort(byName)) {
    const named = glob.names(child.name);
    if (VERSION_CONTROL.has(child.name) && !named) continue;
    const [full, path] = [base + child.name, prefix + child.name];
    if (forbids?.(full, child.isDirectory())) {
      if (child.isDirectory() || glob.matches(path)) entries.push({ path, kind: 'forbidden' });
    } else if (child.isDirectory()) {
      const skipped = !named && (child.name === 'node_modules' || ignores(rules, full, true));
      if (skipped) entries.push({ path: `${path}/`, kind: 'ignored' });
      else below.push({ folder: full, prefix: `${path}/`, inherited: await inherit(rules, full, named), named });
    } else if (child.isSymbolicLink() || (child.isFile() && glob.matches(path))) {
      const kind = child.isFile() ? 'file' : 'link';
      entries.push({ path, kind: !named && ignores(rules, full, false) ? 'ignored' : kind });
    }
  }
  return { entries, below };
}

function byName(one: Dirent, other: Dirent): number {
  return one.name < other.name ? -1 : 1;
}
