import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { GitChange } from '../checkpoints/entries.ts';
import type { GitFolder } from './git-folder.ts';
import type { Git } from './git.ts';
import { asId, commitOf, type GitState, type Part } from './parts.ts';

const MAX_COMMITS = 10_000;

export interface Commit {
  id: string;
  parents: string[];
  subject: string;
}

/** The commits that `tips` reach and `known` do not, newest first. */
export async function commitsBetween(
  git: Git,
  tips: (string | undefined)[],
  known: (string | undefined)[],
): Promise<Commit[]> {
  if (!tips.some(Boolean)) return [];
  const input = [...new Set([...tips, ...known.map((id) => id && `^${id}`)])].filter(Boolean).join('\n');
  const args = [
    'rev-list',
    '--ignore-missing',
    `--max-count=${MAX_COMMITS}`,
    '--format=%P%n%s',
    '--encoding=UTF-8',
    '--stdin',
  ];
  const listing = (await git.bytes(args, `${input}\n`)).toString();
  return Array.from(listing.matchAll(/^commit (\w+)\n(.*)\n([^\n]*)/gm), ([, id, parents, subject]) => ({
    id: id!,
    parents: parents!.split(' '),
    subject: subject!,
  }));
}

/** The ids that these parts had, or have, where they are branches, tags or a detached HEAD. */
export function tipsOf(parts: Part[], side: 'before' | 'after'): (string | undefined)[] {
  return parts
    .filter(({ name }) => /^refs\/(heads|tags)\/|(^|\/)HEAD$/.test(name) && !name.startsWith('refs/remotes/'))
    .map((part) => asId(part[side]));
}

export function idsBelow(state: GitState, start: RegExp): (string | undefined)[] {
  return [...state].filter(([name]) => start.test(name)).map(([, value]) => asId(value));
}

/**
 * Which commits a change brought that may yet be pushed or built on. It must be asked at once: later, a commit that
 * was fetched cannot be told from one that was pushed.
 */
export async function newCommits(
  folder: GitFolder,
  before: GitState,
  after: GitState,
  parts: Part[],
): Promise<Pick<GitChange, 'made' | 'unpushed'>> {
  const git = folder.git();
  const fetched = [...after].filter(
    ([name, id]) => name.startsWith('refs/remotes/') && id !== before.get(name) && !wasPushed(folder, name),
  );
  const remote = [...idsBelow(before, /^refs\/remotes\//), ...fetched.map(([, id]) => asId(id))];
  const local = [...idsBelow(before, /^refs\/(heads|tags)\//), commitOf(before, `${folder.location.prefix}HEAD`)];
  const moved = parts.filter((part) => part.name.startsWith('refs/heads/') && part.before !== null);
  try {
    const made = oldest(await commitsBetween(git, tipsOf(parts, 'after'), [...local, ...remote]));
    const gained = oldest(await commitsBetween(git, tipsOf(moved, 'after'), [...tipsOf(moved, 'before'), ...remote]));
    return { made, unpushed: [...new Set([...made, ...gained])] };
  } catch {
    // Without Git, or in a repository that it cannot read, nothing can be pushed either.
    return {};
  }
}

/** Whatever has a later one of these commits has one of the oldest too. */
function oldest(commits: Commit[]): string[] {
  const ids = new Set(commits.map(({ id }) => id));
  return commits.filter(({ parents }) => !parents.some((id) => ids.has(id))).map(({ id }) => id);
}

function wasPushed({ location }: GitFolder, ref: string): boolean {
  try {
    return readFileSync(join(location.folder, 'logs', ref), 'utf8').endsWith('\tupdate by push\n');
  } catch {
    return false;
  }
}
