import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** Git with no configuration of this machine's. */
export function git(cwd: string, ...args: string[]) {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.invalid'];
  return execFileSync('git', [...identity, ...args], {
    cwd,
    encoding: 'utf8',
    stdio: 'pipe',
    env: { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' },
  });
}

export function commitAll(folder: string, message = 'Start') {
  git(folder, 'init', '--quiet');
  git(folder, 'add', '--all');
  git(folder, 'commit', '--quiet', '--message', message);
}

/** Git's state as Git itself tells it, or undefined where there is no repository. It throws for one that is damaged. */
export function readGit(folder: string) {
  if (!existsSync(join(folder, '.git'))) return undefined;
  const lines = (...args: string[]) =>
    git(folder, '--no-optional-locks', ...args)
      .split('\n')
      .filter(Boolean);
  const own = resolve(folder, lines('rev-parse', '--git-dir')[0]);
  lines('fsck', '--no-dangling');
  const refs = lines('for-each-ref', '--format=%(refname) %(objectname)', 'refs/heads', 'refs/tags');
  return {
    head: readFileSync(join(own, 'HEAD'), 'utf8').trim(),
    refs: Object.fromEntries(refs.map((line) => line.split(' '))),
    index: lines('ls-files', '--stage'),
    stash: lines('stash', 'list', '--format=%H %gs'),
    underWay: ['MERGE_HEAD', 'CHERRY_PICK_HEAD', 'rebase-merge', 'rebase-apply'].filter((name) =>
      existsSync(join(own, name)),
    ),
  };
}
