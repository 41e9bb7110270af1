import { existsSync } from 'node:fs';
import { readdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { t } from '@vscode/l10n';
import { whenFree } from '../../system/busy-files.ts';
import { errorCode, errorText } from '../../system/errors.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { Git } from '../git/git.ts';
import { readRecord, saveRecord, storeOf, type WorktreeRecord } from './records.ts';
import { stagingOf } from './supplies.ts';

const DISCARDED = '.discarded';

/**
 * Gives the worktree up, and leaves its files for `deleteDiscarded`. They move aside at once, since half a folder would
 * count as deletions to apply. A branch that has commits of its own stays.
 */
export async function removeWorktree(env: Env, record: WorktreeRecord): Promise<void> {
  const { id, checkout, folder, branch } = record;
  if (existsSync(folder)) await whenFree(folder, () => rename(folder, folder + DISCARDED));
  await rm(stagingOf(record), { recursive: true, force: true });
  const git = new Git(env, checkout);
  // Both fail where the user has done it already, or the checkout has gone.
  await git.run(['worktree', 'remove', '--force', '--force', folder]);
  if ((await countCommits(env, record)) === 0) await git.run(['branch', '-D', branch]);

  const store = storeOf(env, id);
  const saved = readRecord(env, id);
  if (!saved?.chat) return rm(store, { recursive: true, force: true });
  saveRecord(env, { ...saved, removed: true });
  for (const name of await readdir(store))
    if (name !== 'record.json') await rm(join(store, name), { recursive: true, force: true });
}

/** Also deletes what a kill left of other worktrees. Where one of those resists, the user has been told before. */
export async function deleteDiscarded({ folder }: WorktreeRecord): Promise<void> {
  const own = folder + DISCARDED;
  const names = await readdir(dirname(folder)).catch(() => []);
  for (const path of names.filter((name) => name.endsWith(DISCARDED)).map((name) => join(dirname(folder), name))) {
    try {
      await rm(path, { recursive: true, force: true, maxRetries: 5 });
    } catch (error) {
      if (path !== own) continue;
      const cause = errorCode(error) ?? errorText(error);
      const message = t('The worktree is removed, but some of its files stay ({0}). Delete {1} yourself.', cause, own);
      throw new Error(message, { cause: error });
    }
  }
}

/** Those on its branch since it began. Undefined where Git cannot tell. */
export function countCommits(env: Env, { checkout, commit, branch }: WorktreeRecord): Promise<number | undefined> {
  return new Git(env, checkout)
    .text('rev-list', '--count', `${commit}..refs/heads/${branch}`)
    .then(Number, () => undefined);
}
