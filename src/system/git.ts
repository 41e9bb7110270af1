import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { foldersAbove } from './paths.ts';
import type { Env } from './process/process-tree.ts';

/** Git only reads: it takes no lock, starts no helper of the repository's choosing and fetches nothing. */
export const READ_ONLY_GIT = ['--no-optional-locks', '-c', 'core.fsmonitor=false', '-c', 'protocol.allow=never'];

/** The environment for such a Git. Of Git's own variables, only those that choose the user's config stay. */
export function readOnlyGitEnv(env: Env): Env {
  const inherited = Object.entries(env).filter(([name]) => !/^GIT_(?!CONFIG_(GLOBAL|SYSTEM|NOSYSTEM)$)/i.test(name));
  return { ...Object.fromEntries(inherited), GIT_NO_LAZY_FETCH: '1' };
}

/** The top of the repository that a folder lies in, found without starting Git. */
export function repositoryTop(folder: string): string | undefined {
  return [folder, ...foldersAbove(folder)].find((each) => existsSync(join(each, '.git')));
}
