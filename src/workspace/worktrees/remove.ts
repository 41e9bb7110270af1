import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Env } from '../../system/process/process-tree.ts';
import type { Base } from './base.ts';
import { Git } from './git.ts';
import { readRecord, saveRecord, storeOf, type WorktreeRecord } from './records.ts';

const SUBMODULE = /^160000 \w+ \d\s(.*)$/s;

/** Deletes the folder with all in it. A branch that has commits of its own stays. */
export async function removeWorktree(env: Env, record: WorktreeRecord): Promise<void> {
  const { id, checkout, folder, branch } = record;
  await rm(folder, { recursive: true, force: true, maxRetries: 5 });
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

/** Those on its branch since it began. Undefined where Git cannot tell. */
export function countCommits(env: Env, { checkout, commit, branch }: WorktreeRecord): Promise<number | undefined> {
  return new Git(env, checkout)
    .text('rev-list', '--count', `${commit}..refs/heads/${branch}`)
    .then(Number, () => undefined);
}

/** Each name ends in a slash. */
export async function submodulesOf({ git }: Base): Promise<string[]> {
  const names = (await git.names('ls-files', '-z', '--stage')).flatMap((line) => SUBMODULE.exec(line)?.[1] ?? []);
  return names.map((name) => `${name}/`);
}
