import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, copyFile, mkdir, rm, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import { isInside, namesIn } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { PathReader } from '../checkpoints/path-reader.ts';
import { leadsToFolder, makeLink } from '../copies/clone.ts';
import { realPath } from '../files/real-path.ts';
import { NO_BUFFERS } from '../ports.ts';
import { Base, checkCount, IGNORED, isReadable, type Layer, type Submodule, withoutFolder } from './base.ts';
import { Git } from '../git/git.ts';
import { copyIncluded } from './included.ts';
import { cwdOf, saveRecord, storeOf, type WorktreeRecord, worktreesFolder } from './records.ts';
import { deleteDiscarded, removeWorktree } from './remove.ts';
import { checkedOut, fillSubmodule, submodulesIn } from './submodules.ts';

/** What Git itself keeps in its folder. Anything else is another program's, such as the key of a filter. */
const GITS_OWN =
  /^([A-Z_]+|branches|commondir|common|config(\.worktree)?|description|gc\..*|gitdir|hooks|index|info|lfs|logs|lost-found|modules|objects|packed-refs|rebase-.*|refs|reftable|remotes|rr-cache|sequencer|shallow|sharedindex\..*|svn|worktrees|fsmonitor.*|.*\.lock)$/;

type Origin = Pick<WorktreeRecord, 'project' | 'checkout' | 'prefix' | 'commit'>;

/** A new worktree that holds what the checkout, or `parent`, has on disk now. If it fails, nothing of it is left. */
export async function createWorktree(env: Env, project: string, parent?: WorktreeRecord): Promise<WorktreeRecord> {
  const { checkout, prefix, commit } = parent ?? (await findOrigin(env, project));
  const home = await realPath(worktreesFolder(env));
  if (isInside(checkout, home))
    throw new Error(
      t('The repository in {0} would hold its own worktrees. Make the project a repository of its own.', checkout),
    );
  const tag = randomBytes(4).toString('hex');
  const id = `${
    basename(checkout)
      .replace(/[^\w-]/g, '')
      .slice(0, 30) || 'project'
  }-${tag}`;
  const record: WorktreeRecord = {
    id,
    project,
    checkout,
    prefix,
    commit,
    folder: join(home, id),
    branch: `glm-${tag}`,
    leftOut: [],
    parent: parent?.folder,
  };
  await mkdir(home, { recursive: true, mode: 0o700 });
  await mkdir(storeOf(env, id), { recursive: true, mode: 0o700 });
  try {
    await checkOut(env, record);
    const filled = { ...record, leftOut: await fill(env, record, parent) };
    if (!existsSync(cwdOf(record)))
      throw new Error(t('Git has no file of {0}, so a worktree would be empty. Commit the project first.', project));
    saveRecord(env, filled);
    return filled;
  } catch (error) {
    await removeWorktree(env, record)
      .then(() => deleteDiscarded(record))
      .catch(() => {});
    throw error;
  }
}

async function checkOut(env: Env, { checkout, branch, folder, commit }: WorktreeRecord): Promise<void> {
  const [users, own] = [new Git(env, checkout), new Git(env, folder)];
  await users.text('worktree', 'add', '--quiet', '--no-checkout', '-b', branch, folder, commit);
  // A filter such as git-crypt's looks for its key in the Git folder of the tree that it works in.
  if ((await users.run(['config', '--local', '--get-regexp', String.raw`^filter\.`])).code === 0) {
    const [from, to] = [await gitFolderOf(users), await gitFolderOf(own)];
    for (const name of namesIn(from).filter((each) => !GITS_OWN.test(each))) {
      if (await leadsToFolder(join(from, name))) await makeLink(join(from, name), join(to, name), true);
      else await copyFile(join(from, name), join(to, name)).catch(() => {});
    }
  }
  await own.text('reset', '--quiet', '--hard');
}

function gitFolderOf(git: Git): Promise<string> {
  return git.text('rev-parse', '--absolute-git-dir');
}

async function findOrigin(env: Env, project: string): Promise<Origin> {
  const git = new Git(env, project);
  const { code, output, complaint } = await git.run(['rev-parse', '--show-toplevel', '--show-prefix']);
  if (code !== 0)
    throw new Error(
      t('A worktree needs a Git repository. Run "git init" and commit, or use a plain chat. Git said: {0}', complaint),
    );
  const [top = '', prefix = ''] = output.toString().split('\n');
  const commit = await git.text('rev-parse', '--verify', '--quiet', 'HEAD').catch(() => '');
  if (!commit) throw new Error(t('A worktree begins at a commit, and this repository has none yet. Commit first.'));
  return { project, checkout: await realPath(resolve(top)), prefix, commit };
}

/** Returns the names that it could not bring. */
async function fill(env: Env, record: WorktreeRecord, parent: WorktreeRecord | undefined): Promise<string[]> {
  const { folder } = record;
  const source = parent?.folder ?? record.checkout;
  const base = new Base(env, record);
  const inherited = parent && new Base(env, parent);
  await copyFile(resolve(folder, await new Git(env, folder).text('rev-parse', '--git-path', 'index')), base.index);

  const submodules: Submodule[] = [];
  for (const submodule of inherited?.readSubmodules() ?? (await checkedOut(env, source)))
    if (await fillSubmodule(env, folder, base, submodule)) submodules.push(submodule);

  const tops = ['', ...submodules.map(({ name }) => name)];
  const names = inherited
    ? [...(await inherited.candidates()).keys()]
    : (await Promise.all(tops.map((top) => uncommitted(env, source, top)))).flat();
  const { states, leftOut } = await copyWork(names, source, folder, base);
  const layer = inherited ? [...new Map(inherited.readLayers().flatMap((each) => each.states))] : states;
  for (const [, state] of layer)
    if (inherited && state?.kind === 'file') base.blobs.keepFrom(inherited.blobs, state.hash);
  base.begin({ states: layer }, submodules);

  await copyIncluded(env, source, folder, record.prefix);
  const unfilled = (await submodulesIn(base.git)).filter((name) => !tops.includes(name));
  return [...leftOut, ...unfilled.filter((name) => namesIn(join(source, name)).length > 0)];
}

async function uncommitted(env: Env, source: string, top: string): Promise<string[]> {
  const git = new Git(env, join(source, top));
  const [changed, untracked] = await Promise.all([
    git.names('status', '--porcelain', '-z', '--no-renames', '--untracked-files=no', '--ignore-submodules=all'),
    git.names('ls-files', '-z', '--others', ...IGNORED),
  ]);
  checkCount(changed.length + untracked.length);
  return [...new Set([...changed.map((line) => line.slice(3)), ...untracked])].map((name) => top + name);
}

async function copyWork(
  names: string[],
  source: string,
  folder: string,
  { blobs }: Base,
): Promise<{ states: Layer['states']; leftOut: string[] }> {
  const reader = new PathReader(NO_BUFFERS);
  const states: Layer['states'] = [];
  const leftOut = names.filter((name) => !isReadable(name));
  // Outermost first, so that no later step goes through a link that the commit had.
  for (const name of names.filter(isReadable).toSorted((a, b) => a.length - b.length)) {
    const { state, bytes } = await reader.read(join(source, name));
    if (state?.kind === 'unkept') {
      leftOut.push(name);
      continue;
    }
    const target = join(folder, name);
    states.push([name, withoutFolder(state)]);
    if (await reader.state(target)) await rm(target, { recursive: true });
    if (withoutFolder(state)) await mkdir(dirname(target), { recursive: true });
    if (state?.kind === 'link') await symlink(state.target, target);
    if (state?.kind !== 'file' || !bytes) continue;
    blobs.keep(bytes, state.hash);
    await writeFile(target, bytes, { flag: 'wx' });
    if (state.mode !== undefined) await chmod(target, state.mode);
  }
  return { states, leftOut };
}
