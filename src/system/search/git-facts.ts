import { execFile } from 'node:child_process';
import { join, resolve } from 'node:path';
import { configFolder } from '../folders.ts';
import { READ_ONLY_GIT } from '../git.ts';
import { findProgram } from '../process/find-program.ts';
import type { Env } from '../process/process-tree.ts';

/** What decides which files a repository ignores, besides its `.gitignore` files. */
export interface GitFacts {
  /** The ignore files that are not in the work tree, weakest first. */
  excludeFiles: string[];
  ignoreCase: boolean;
  /** The tracked files that a rule would hide, and the folders above them, as full paths. */
  tracked: Set<string>;
}

export const DISK_IGNORES_CASE = process.platform === 'win32' || process.platform === 'darwin';

const MAX_OUTPUT_BYTES = 64 * 2 ** 20;

/** Where Git is missing or refuses the repository, these are its defaults. */
export async function readGitFacts(top: string, env: Env, signal: AbortSignal): Promise<GitFacts> {
  const git = await findProgram('git', env);
  const options = { cwd: top, env: gitEnv(env), signal, maxBuffer: MAX_OUTPUT_BYTES, windowsHide: true };
  const ask = (...args: string[]): Promise<string> =>
    new Promise((done) => {
      if (!git) return done('');
      execFile(git, [...READ_ONLY_GIT, ...args], options, (error, output) =>
        done(error ? '' : output.replace(/\n$/, '')),
      );
    });
  const [global, local, ignoreCase, hidden] = await Promise.all([
    ask('config', '--path', 'core.excludesFile'),
    ask('rev-parse', '--git-path', 'info/exclude'),
    ask('config', '--bool', '--default=false', 'core.ignoreCase'),
    ask('ls-files', '-z', '--cached', '--ignored', '--exclude-standard'),
  ]);
  const tracked = new Set<string>();
  for (const path of hidden.split('\0').filter(Boolean)) {
    let above = top;
    for (const name of path.split('/')) {
      above = join(above, name);
      tracked.add(above);
    }
  }
  return {
    excludeFiles: [
      resolve(top, global || join(configFolder(env, 'git'), 'ignore')),
      resolve(top, local || '.git/info/exclude'),
    ],
    ignoreCase: ignoreCase ? ignoreCase === 'true' : DISK_IGNORES_CASE,
    tracked,
  };
}

/** Enough to find the user's configuration, and nothing that points at another repository. */
function gitEnv({ HOME, USERPROFILE, XDG_CONFIG_HOME, SystemRoot, GIT_CONFIG_GLOBAL }: Env): Env {
  return { HOME, USERPROFILE, XDG_CONFIG_HOME, SystemRoot, GIT_CONFIG_GLOBAL, GIT_ALLOW_PROTOCOL: 'none' };
}
