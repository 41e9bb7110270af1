import { randomBytes } from 'node:crypto';
import { constants, existsSync } from 'node:fs';
import { chmod, copyFile, lstat, mkdir, readlink, rm, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { t } from '@vscode/l10n';
import { isInside } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { PathReader } from '../checkpoints/path-reader.ts';
import { realPath } from '../files/real-path.ts';
import { NO_BUFFERS } from '../ports.ts';
import { Base, checkCount, IGNORED, isReadable, type Layer, withoutFolder } from './base.ts';
import { Git } from '../git/git.ts';
import { cwdOf, saveRecord, storeOf, type WorktreeRecord, worktreesFolder } from './records.ts';
import { deleteDiscarded, removeWorktree, submodulesOf } from './remove.ts';

const INCLUDE_FILE = '.worktreeinclude';
const MAX_INCLUDED = { files: 200_000, gigabytes: 4 };
/** The project's rules, skills, hooks and servers count in a worktree even where Git ignores them. */
const INSTRUCTIONS = `AGENTS.md CLAUDE.md CLAUDE.local.md .agents .claude .cursor/rules .cursorrules .clinerules
  .github/instructions .github/copilot-instructions.md .mcp.json .vscode/mcp.json`.split(/\s+/);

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
  };
  await mkdir(home, { recursive: true, mode: 0o700 });
  await mkdir(storeOf(env, id), { recursive: true, mode: 0o700 });
  try {
    await new Git(env, checkout).text('worktree', 'add', '--quiet', '-b', record.branch, record.folder, commit);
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

  const names = inherited ? [...(await inherited.candidates()).keys()] : await uncommitted(new Git(env, source));
  const { states, leftOut } = await copyWork(names, source, folder, base);
  const layer = inherited ? [...new Map(inherited.readLayers().flatMap((each) => each.states))] : states;
  for (const [, state] of layer)
    if (inherited && state?.kind === 'file') base.blobs.keepFrom(inherited.blobs, state.hash);
  base.saveLayers([{ states: layer }]);

  const included = await findIncluded(env, source, record.prefix);
  await copyIncluded(included.filter(isReadable), source, folder);
  return [...leftOut, ...(await submodulesOf(base))];
}

async function uncommitted(git: Git): Promise<string[]> {
  const [changed, untracked] = await Promise.all([
    git.names('status', '--porcelain', '-z', '--no-renames', '--untracked-files=no', '--ignore-submodules=all'),
    git.names('ls-files', '-z', '--others', ...IGNORED),
  ]);
  checkCount(changed.length + untracked.length);
  return [...new Set([...changed.map((line) => line.slice(3)), ...untracked])];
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

/** Untracked files that `.worktreeinclude` names, at the top or in the project's folder, and ignored instructions. */
async function findIncluded(env: Env, source: string, prefix: string): Promise<string[]> {
  const git = new Git(env, source);
  const places = [...new Set(['', prefix])];
  const list = (...args: string[]): Promise<string[]> => git.names('ls-files', '-z', '--others', '--ignored', ...args);
  const instructions = places.flatMap((place) => INSTRUCTIONS.map((name) => `:(literal)${place}${name}`));
  const hasList = places.some((place) => existsSync(join(source, place, INCLUDE_FILE)));
  return [
    ...(await list('--exclude-standard', '--', ...instructions)),
    ...(hasList ? await list(`--exclude-per-directory=${INCLUDE_FILE}`) : []),
  ];
}

async function copyIncluded(names: string[], source: string, folder: string): Promise<void> {
  const { files, gigabytes } = MAX_INCLUDED;
  let bytes = 0;
  for (const name of names) {
    const [from, to] = [join(source, name), join(folder, name)];
    const stats = await lstat(from).catch(() => undefined);
    if (!stats || (await lstat(to).catch(() => undefined))) continue;
    bytes += stats.size;
    if (names.length > files || bytes > gigabytes * 2 ** 30)
      throw new Error(t('.worktreeinclude names over {0} files or {1} GB. Make it name less.', files, gigabytes));
    await mkdir(dirname(to), { recursive: true });
    if (stats.isSymbolicLink()) await symlink(await readlink(from), to);
    else if (stats.isFile()) await copyFile(from, to, constants.COPYFILE_FICLONE);
  }
}
