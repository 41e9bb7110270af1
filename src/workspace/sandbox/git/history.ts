import { execFile, execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { statsOf } from '../../../system/control-files.ts';
import { READ_ONLY_GIT, readOnlyGitEnv, repositoryTop } from '../../../system/git.ts';
import { isInside } from '../../../system/paths.ts';
import { findProgram } from '../../../system/process/find-program.ts';
import type { Env } from '../../../system/process/process-tree.ts';

const MAX_FILES = 50;
const TIMEOUT_MS = 3000;

/** The commits that a project had before any confined command ran. What a command commits later proves nothing. */
export class UsersHistory {
  /** By workspace folder, the commit of each ref, one a line. */
  readonly #tips = new Map<string, string>();
  #git: { path: string; env: Env } | undefined;

  async note(roots: string[], given: Env): Promise<void> {
    const env = readOnlyGitEnv({ ...process.env, ...given });
    const path = await findProgram('git', env);
    if (!path) return;
    this.#git = { path, env };
    for (const cwd of roots.filter((root) => !this.#tips.has(root))) {
      const args = [...READ_ONLY_GIT, 'rev-parse', '--all'];
      const listing = repositoryTop(cwd) && promisify(execFile)(path, args, { cwd, env, timeout: TIMEOUT_MS });
      this.#tips.set(cwd, (listing && (await listing.catch(() => undefined))?.stdout) || '');
    }
  }

  /** Whether each file at this path holds what one of those commits had there. */
  has(path: string): boolean {
    const [cwd, tips] = [...this.#tips].find(([root]) => isInside(root, path)) ?? [];
    if (!this.#git || !tips) return false;
    const { path: program, env } = this.#git;
    const git = (args: string[], input?: string): string =>
      execFileSync(program, [...READ_ONLY_GIT, '--literal-pathspecs', '--no-replace-objects', ...args], {
        cwd,
        env,
        input,
        encoding: 'utf8',
        timeout: TIMEOUT_MS,
        stdio: 'pipe',
      }).trim();
    const wasCommitted = (file: string): boolean => {
      const blob = git(['hash-object', '--no-filters', '--', file]);
      const search = ['log', '--stdin', '-1', '-s', '--format=%H', '--no-show-signature', `--find-object=${blob}`];
      return git([...search, '--full-history', '--', file], tips) !== '';
    };
    try {
      const files = filesAt(path);
      const arePlain = files.length > 0 && files.length <= MAX_FILES && files.every((file) => statsOf(file)?.isFile());
      return arePlain && files.every(wasCommitted);
    } catch {
      return false;
    }
  }
}

function filesAt(path: string): string[] {
  return statsOf(path)?.isDirectory() ? readdirSync(path).flatMap((name) => filesAt(join(path, name))) : [path];
}
