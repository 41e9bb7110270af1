import { dirname } from 'node:path';
import type { Gap, PathChange } from '../../protocol/changes.ts';
import { addTo } from '../../system/lists.ts';
import { foldersAbove } from '../../system/paths.ts';
import { remedyFor } from '../tree/kinds.ts';
import { databaseOf } from './databases.ts';
import type { Change } from './entries.ts';
import { contentOf, isFolderOrNothing, type PathState, sameState, type Unkept } from './path-state.ts';

/** `lines` can be marked in the file. With the others, it can only be the one or the other. */
export type ConflictKind = 'lines' | 'whole' | 'deleted_here' | 'deleted_there';

export interface Step {
  path: string;
  from: PathState;
  to: PathState;
  /** The steps of a group are taken together or not at all: a database's files, or the two ends of a move. */
  group?: string;
}

export interface Conflict {
  kind: ConflictKind;
  /** The version that they last left. */
  kept: PathState;
  /** Both sides, between conflict markers. */
  marked?: PathState;
}

/** A path that has changed: `from` is how it is now, and `to` how it would be without that change. */
export interface Difference extends Step {
  /** Going to `to` would also lose what someone else did. */
  conflict?: Conflict;
  /** For a new path, the one that had the same bytes and is empty now. */
  movedFrom?: string;
}

export interface Differences {
  differences: Difference[];
  /** Changed too, but beyond taking back. */
  gaps: Gap[];
}

/** Pairs each new path with a deleted one that had its bytes, as [new, old]. Nothing else detects moves. */
export function findMoves(changes: Change[]): [string, string][] {
  const deleted = new Map<string | undefined, string[]>();
  for (const { path, before, after } of changes)
    if (after === null && contentOf(before)) addTo(deleted, contentOf(before), path);
  return changes.flatMap(({ path, before, after }): [string, string][] => {
    const origin = before === null ? deleted.get(contentOf(after))?.shift() : undefined;
    return origin === undefined ? [] : [[path, origin]];
  });
}

/** What some changes come to, as they were recorded and whatever has happened since. */
export function netDifferences(changes: Change[]): Differences {
  const net = new Map<string, Change>();
  for (const change of changes) net.set(change.path, { ...(net.get(change.path) ?? change), after: change.after });
  const differing = [...net.values()].filter(({ before, after }) => !sameState(before, after));
  const moves = new Map(findMoves(differing));
  const found: Differences = { differences: [], gaps: [] };
  for (const { path, before, after } of differing) {
    const unkept =
      beyondUndo(after, before) ?? (after?.kind === 'unkept' && after.why === 'in_use' ? after : undefined);
    if (unkept) found.gaps.push(gapOf(path, unkept));
    else found.differences.push({ path, from: after, to: before, movedFrom: moves.get(path) });
  }
  const lost = new Set(found.gaps.map(({ path }) => databaseOf(path)));
  return tidy({ ...found, differences: found.differences.filter(({ path }) => !lost.has(databaseOf(path))) });
}

/** The state that keeps a path from going back. A file of which there is no copy can still be removed, but not a folder. */
export function beyondUndo(from: PathState, to: PathState): Unkept | undefined {
  if (to?.kind === 'unkept') return to;
  if (from?.kind !== 'unkept') return undefined;
  return from.folder || ['disposable', 'special', 'unreadable'].includes(from.why) ? from : undefined;
}

export function gapOf(path: string, { why }: Unkept): Gap {
  if (why === 'disposable') return { path, why, remedy: remedyFor(path) };
  return { path: why === 'in_use' ? databaseOf(path) : path, why };
}

/** In the order of their paths, and each gap once. */
export function tidy({ differences, gaps }: Differences): Differences {
  const byPath = (a: { path: string }, b: { path: string }): number => (a.path < b.path ? -1 : 1);
  return {
    differences: differences.toSorted(byPath),
    gaps: [...new Map(gaps.map((gap) => [gap.path, gap])).values()].sort(byPath),
  };
}

/** The differences as a person would list them: a move is one, and a folder that came or went with its files is none. */
export function worthListing(all: Difference[]): Difference[] {
  const differences = all.filter(({ from, to }) => !sameState(from, to));
  const movedAway = new Set(differences.map(({ movedFrom }) => movedFrom));
  const parents = new Set(differences.map(({ path }) => dirname(path)));
  const cameOrWent = ({ from, to }: Difference): boolean => (from === null || to === null) && isFolder({ from, to });
  return differences.filter((each) => !movedAway.has(each.path) && !(cameOrWent(each) && parents.has(each.path)));
}

export function describeChange({ path, from, to, movedFrom }: Difference): PathChange {
  if (movedFrom) return { path, kind: 'moved', from: movedFrom };
  const kind = to === null ? 'created' : from === null ? 'deleted' : 'changed';
  return isFolder({ from, to }) ? { path, kind, folder: true } : { path, kind };
}

/** The differences that must go back together with those at `paths`: their groups, and folders. */
export function withCompanions(all: Difference[], paths: string[]): Difference[] {
  const byPath = new Map(all.map((each) => [each.path, each]));
  const changesKind = (path: string): boolean => byPath.get(path)?.from?.kind !== byPath.get(path)?.to?.kind;
  const companions = new Map<string, string[]>();
  for (const { path, group } of all) {
    if (group !== undefined) addTo(companions, path, group);
    if (group !== undefined) addTo(companions, group, path);
    for (const folder of foldersAbove(path).filter(changesKind)) addTo(companions, folder, path);
  }
  const named = new Set(paths);
  // A set's loop also visits what is added to it.
  for (const path of named) for (const companion of companions.get(path) ?? []) named.add(companion);
  const above = new Set([...named].flatMap(foldersAbove));
  return all.filter(
    ({ path, to }) => named.has(path) || (above.has(path) && changesKind(path) && isFolderOrNothing(to)),
  );
}

/** The steps for these differences, where each conflict is settled by `choose`. Undefined leaves a path alone. */
export function stepsOf(
  differences: Difference[],
  choose: (conflict: Conflict, difference: Difference) => PathState | undefined,
): Step[] {
  return differences.flatMap((each) => {
    const { path, from, group, conflict } = each;
    const to = conflict ? choose(conflict, each) : each.to;
    return to === undefined || (conflict && sameState(from, to) && !sameState(from, each.to))
      ? []
      : { path, from, to, group };
  });
}

function isFolder({ from, to }: Pick<Step, 'from' | 'to'>): boolean {
  return [from, to].every(isFolderOrNothing);
}
