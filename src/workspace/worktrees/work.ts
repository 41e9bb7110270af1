import { join } from 'node:path';
import type { PathReader } from '../checkpoints/path-reader.ts';
import { hashOf, type PathState } from '../checkpoints/path-state.ts';
import { type Base, isReadable, withoutFolder } from './base.ts';

const EMPTY = hashOf('');

/** A name that is not in the worktree as it is in the base. */
export interface Change {
  name: string;
  base: PathState;
  now: PathState;
  /** For a new name, the deleted one that had the same bytes. */
  movedFrom?: string;
}

export interface Work {
  changes: Change[];
  /** Changed too, but beyond applying: very large files and nested repositories. */
  uncovered: string[];
}

/** What the worktree in `folder` has that is not applied. */
export async function findWork(folder: string, base: Base, reader: PathReader): Promise<Work> {
  const work: Work = { changes: [], uncovered: [] };
  for (const [name, old] of [...(await base.candidates())].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const now = withoutFolder(await reader.state(join(folder, name)));
    if (!isReadable(name) || now?.kind === 'unkept' || old?.kind === 'unkept') work.uncovered.push(name);
    else if (!isSameForGit(old, now)) work.changes.push({ name, base: old, now });
  }
  const deleted = new Map(
    work.changes.flatMap(({ name, base: old, now }) =>
      !now && old?.kind === 'file' && old.hash !== EMPTY ? [[old.hash, name]] : [],
    ),
  );
  for (const change of work.changes) {
    if (change.base || change.now?.kind !== 'file') continue;
    change.movedFrom = deleted.get(change.now.hash);
    deleted.delete(change.now.hash);
  }
  return work;
}

/** Of a file's mode, only whether it can be run counts. */
export function isSameForGit(one: PathState, other: PathState): boolean {
  if (one?.kind === 'file' && other?.kind === 'file')
    return one.hash === other.hash && isProgram(one) === isProgram(other);
  if (one?.kind === 'link' && other?.kind === 'link') return one.target === other.target;
  return one === null && other === null;
}

export function isProgram(state: PathState): boolean {
  return state?.kind === 'file' && ((state.mode ?? 0) & 0o100) !== 0;
}
