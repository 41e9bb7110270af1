import { execFile } from 'node:child_process';
import { readdir, realpath, stat } from 'node:fs/promises';
import { resolve as resolvePath } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { READ_ONLY_GIT, readOnlyGitEnv, repositoryTop } from '../../system/git.ts';
import { findProgram } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { headOf } from '../../system/text/cut.ts';

/** With the tags around it, the note stays within 1,500 bytes. */
const MAX_BYTES = 1450;
const STATUS_BYTES = 600;
const MAX_LINE_CHARS = 120;
const GIT_WAIT_MS = 2000;
const MAX_GIT_BYTES = 4 * 1024 * 1024;
/** About 10,000 files. A status of more takes long enough to be noticed, so the first request does not wait for it. */
const LARGE_INDEX_BYTES = 1_000_000;
/** That request gets the processor first. */
const HEAD_START_MS = 200;
const HEADING = 'The project when this chat began. This is not kept up to date.';

type NameFilter = (name: string) => boolean;
type Git = (...args: string[]) => Promise<{ code: unknown; text: string }>;

export interface Glance {
  /** Empty for an empty folder. */
  text: string;
  /** The status of a large repository, for a later request. It never fails. */
  later?: Promise<string>;
}

/** The branch, a short status and the top of the tree, which spare the model its first few calls. */
export async function glanceAtProject(
  folder: string,
  env: Env,
  signal: AbortSignal,
  hides: (path: string) => boolean = () => false,
): Promise<Glance> {
  const isShown = (name: string): boolean => !hides(resolvePath(folder, name));
  const [git, all] = await Promise.all([describeGit(folder, env, signal, isShown), topOfTree(folder)]);
  const names = all.filter(isShown);
  if (!git.text && names.length === 0) return git;
  const opening = [HEADING, git.text, names.length > 0 && 'Top of the tree: '].filter(Boolean).join('\n');
  return { ...git, text: opening + fitList(names, ', ', MAX_BYTES - Buffer.byteLength(opening)) };
}

async function topOfTree(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const names = entries
    .filter(({ name }) => name !== '.git')
    .map((each) => each.name + (each.isDirectory() ? '/' : ''));
  const rank = (name: string): number => (name.startsWith('.') ? 2 : name.endsWith('/') ? 0 : 1);
  return names.sort().sort((a, b) => rank(a) - rank(b));
}

async function describeGit(folder: string, env: Env, signal: AbortSignal, isShown: NameFilter): Promise<Glance> {
  if (!repositoryTop(await realpath(folder).catch(() => folder))) return { text: '' };
  const program = await findProgram('git', env);
  if (!program) return { text: '' };
  const options = {
    cwd: folder,
    env: readOnlyGitEnv(env),
    timeout: GIT_WAIT_MS,
    maxBuffer: MAX_GIT_BYTES,
    windowsHide: true,
    signal,
  };
  const git: Git = (...args) =>
    new Promise((resolve) => {
      execFile(program, [...READ_ONLY_GIT, '-c', 'core.quotePath=false', ...args], options, (error, text) =>
        resolve({ code: error ? error.code : 0, text: text.trimEnd() }),
      );
    });

  const [branch, index] = await Promise.all([
    git('symbolic-ref', '--short', '--quiet', 'HEAD'),
    git('rev-parse', '--git-path', 'index'),
  ]);
  // 1 is a detached HEAD. Anything else is no repository, or one that Git does not trust.
  if (branch.code !== 0 && branch.code !== 1) return { text: '' };
  const opening = `Git branch: ${oneLine(branch.text) || '(detached HEAD)'}\nGit status:`;
  const stats = await stat(resolvePath(folder, index.text)).catch(() => undefined);
  if (!stats || stats.size < LARGE_INDEX_BYTES) return { text: `${opening} ${await shortStatus(git, isShown)}` };
  const later = sleep(HEAD_START_MS)
    .then(() => shortStatus(git, isShown))
    .catch(() => 'not read')
    .then((status) => `Git status when this chat began: ${status}`);
  return { text: `${opening} follows in a later note`, later };
}

async function shortStatus(git: Git, isShown: NameFilter): Promise<string> {
  if (await hasOwnFilters(git)) return 'not read';
  const { code, text } = await git(
    '-c',
    'color.status=false',
    'status',
    '--short',
    '--no-branch',
    '--ignore-submodules',
  );
  if (code !== 0) return 'not read';
  const lines = text.split('\n').filter((line) => line.slice(3).replaceAll('"', '').split(' -> ').every(isShown));
  return text ? `\n${fitList(lines, '\n', STATUS_BYTES)}` : 'clean';
}

/** A status runs the content filters, and those that the repository's own config names could be any program. */
async function hasOwnFilters(git: Git): Promise<boolean> {
  const { code, text } = await git('config', '--show-scope', '--get-regexp', '^filter\\..*\\.(clean|process)$');
  if (code === 1) return false;
  const harmless = /^(system|global)\s|\sfilter\.lfs\.\w+ git-lfs (clean -- %f|filter-process)$/;
  return code !== 0 || !text.split('\n').every((line) => harmless.test(line));
}

function fitList(items: string[], separator: string, maxBytes: number): string {
  const shown: string[] = [];
  let bytes = ` and ${items.length} more`.length + separator.length;
  for (const item of items) {
    const line = oneLine(item);
    bytes += Buffer.byteLength(line + separator);
    if (bytes > maxBytes) break;
    shown.push(line);
  }
  if (shown.length < items.length) shown.push(`and ${items.length - shown.length} more`);
  return shown.join(separator);
}

/** A name cannot close the note that it stands in, or begin a line of its own. */
function oneLine(name: string): string {
  const plain = name.replace(/[\p{Cc}<]/gu, '?');
  return plain.length > MAX_LINE_CHARS ? `${headOf(plain, MAX_LINE_CHARS)}…` : plain;
}
