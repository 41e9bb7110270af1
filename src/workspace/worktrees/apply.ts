import { join, relative, sep } from 'node:path';
import { foldersAbove, isInside } from '../../system/paths.ts';
import type { Change, Operation } from '../checkpoints/entries.ts';
import type { PathReader } from '../checkpoints/path-reader.ts';
import type { PathState } from '../checkpoints/path-state.ts';
import type { WorktreeRecord } from './records.ts';

/**
 * To apply is to take back, in the checkout, the operation that would lead from the worktree to its base. So the planner
 * of every restore serves it, and the user's own changes are merged in the same way. `work` has the worktree's paths.
 */
export async function asOperation(work: Change[], record: WorktreeRecord, reader: PathReader): Promise<Operation> {
  const isBelowTop = (folder: string): boolean => folder !== record.folder && isInside(record.folder, folder);
  // Git knows no folders, so they are told from the files in them.
  const inBase = new Set(work.flatMap(({ path, before }) => (before ? foldersAbove(path).filter(isBelowTop) : [])));
  const bases = new Map<string, PathState>([...inBase].map((folder) => [folder, { kind: 'folder' }]));
  for (const { path, before } of work) bases.set(path, before ?? bases.get(path) ?? null);
  const changes: Change[] = [];
  const states = new Map(work.map(({ path, after }) => [path, after]));
  for (const [path, base] of bases) {
    const now = states.get(path) ?? ((await reader.state(path))?.kind === 'folder' ? { kind: 'folder' } : null);
    if (base?.kind !== 'folder' || now?.kind !== 'folder')
      changes.push({ path: inCheckout(record, path), before: now, after: base });
  }
  return { type: 'operation', id: '', action: 'apply', changes };
}

export function inCheckout({ folder, checkout }: WorktreeRecord, path: string): string {
  return join(checkout, relative(folder, path));
}

/** As Git gives it. */
export function nameBelow(top: string, path: string): string {
  return relative(top, path).replaceAll(sep, '/');
}
