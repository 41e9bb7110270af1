import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { PathChange } from '../../protocol/changes.ts';
import { foldersAbove } from '../../system/paths.ts';
import { isStaged } from '../files/staging.ts';
import type { Entry, Move, Step } from './entries.ts';
import type { PathReader } from './path-reader.ts';
import { type Gap, type PathState } from './path-state.ts';
import { type WayBack, waysBack } from './ways-back.ts';

/** A path that the chat has changed: `from` is how it is now, and `to` how it was. */
export interface Difference extends Step {
  /** Going back may also lose what someone else did. */
  conflict: boolean;
  /** Where its bytes were before the chat moved them here. */
  origin?: string;
  /** Groups of paths from any of which it may have been moved and edited. */
  suspects?: string[][];
  /** As `origin`, for a plain move: this path is new, and that one is empty now. */
  movedFrom?: string;
}

export interface Differences {
  differences: Difference[];
  /** Changed too, but beyond taking back. */
  gaps: Gap[];
}

const AT_ONCE = 32;

/** How the paths in this stretch of a journal now differ from how it found them. */
export async function findDifferences(entries: Entry[], reader: PathReader): Promise<Differences> {
  const ways = waysBack(entries);
  const states: PathState[] = [];
  for (let start = 0; start < ways.length; start += AT_ONCE)
    states.push(...(await Promise.all(ways.slice(start, start + AT_ONCE).map(({ path }) => reader.state(path)))));
  const { differences, gaps } = judgeWays(ways, states);
  return { differences: await withoutFoldersInUse(differences), gaps };
}

/** `states` has what is now at the path of each way. */
export function judgeWays(ways: WayBack[], states: PathState[]): Differences {
  const differences: Difference[] = [];
  const gaps: Gap[] = [];
  for (const [index, way] of ways.entries()) {
    const from = states[index]!;
    const verdict = way.judge(from);
    if (verdict === 'nothing') continue;
    const { path, target: to, left } = way;
    const conflict = verdict === 'conflict' || from?.kind === 'unkept';
    if (to?.kind === 'unkept') gaps.push({ path, why: to.why });
    // It may be the only copy, moved here.
    else if (from?.kind === 'unkept' && to === null) gaps.push({ path, why: from.why });
    else differences.push({ path, from, to, conflict, origin: left.origin, suspects: left.suspects });
  }
  flagOnlyCopies(differences);
  const deleted = new Set(differences.filter(({ from }) => from === null).map(({ path }) => path));
  for (const each of differences)
    if (each.to === null && deleted.delete(each.origin ?? '')) each.movedFrom = each.origin;
  return { differences: differences.sort((a, b) => (a.path < b.path ? -1 : 1)), gaps };
}

/** A file that may have been moved and edited in one go is the only copy, if its old place is now someone else's. */
function flagOnlyCopies(differences: Difference[]): void {
  const taken = new Set(differences.filter(({ conflict }) => conflict).map(({ path }) => path));
  if (taken.size === 0) return;
  const onlyCopies = boundFor(suspectedMoves(differences), taken);
  for (const each of differences) if (onlyCopies.has(each.path)) each.conflict = true;
}

/** The moves, known or suspected, that taking these differences back amounts to. */
export function movesBack(differences: Difference[]): Move[] {
  const known = differences.flatMap(({ path, origin }) => (origin === undefined ? [] : { from: [path], to: [origin] }));
  return [...known, ...suspectedMoves(differences)];
}

/** The paths whose files are, or may be, on their way to one of these places. */
export function boundFor(moves: Move[], places: Set<string>): Set<string> {
  return new Set(moves.filter(({ to }) => to.some((path) => places.has(path))).flatMap(({ from }) => from));
}

/** Many files share one group of suspects, so there is one move for each group. */
function suspectedMoves(differences: Difference[]): Move[] {
  const groups = new Set(differences.flatMap(({ suspects = [] }) => suspects));
  // Each restore adds groups of its own. Equal ones are joined, or they would multiply with every rewind.
  const byContent = new Map<string, { from: Set<string>; to: string[] }>();
  const moveOf = new Map<string[], { from: Set<string> }>();
  for (const to of groups) {
    const key = to.toSorted().join('\0');
    if (!byContent.has(key)) byContent.set(key, { from: new Set(), to });
    moveOf.set(to, byContent.get(key)!);
  }
  for (const { path, suspects = [] } of differences) for (const group of suspects) moveOf.get(group)!.from.add(path);
  return [...byContent.values()].filter(({ to }) => to.length > 0).map(({ from, to }) => ({ from: [...from], to }));
}

/** A folder that the chat made stays for as long as it holds something that the chat did not make. */
async function withoutFoldersInUse(differences: Difference[]): Promise<Difference[]> {
  const going = new Set(differences.filter(({ to }) => to === null).map(({ path }) => path));
  const isNewFolder = ({ from, to }: Difference): boolean => from?.kind === 'folder' && to === null;
  for (const { path } of differences.filter(isNewFolder).sort((a, b) => b.path.length - a.path.length)) {
    const names = await readdir(path).catch(() => []);
    if (!names.every((name) => going.has(join(path, name)) || isStaged(name))) going.delete(path);
  }
  return differences.filter((each) => !isNewFolder(each) || going.has(each.path));
}

/** The differences as a person would list them: a move is one, and a folder that came or went with its files is none. */
export function worthListing(differences: Difference[]): Difference[] {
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

/** The differences that must go back together with those at `paths`: the other ends of moves, and folders. */
export function withCompanions(all: Difference[], paths: string[]): Difference[] {
  const named = new Set(paths);
  const moves = all.filter(({ origin }) => origin !== undefined);
  // A set's loop also visits what is added to it.
  for (const one of named) {
    for (const { path, origin = '' } of moves) if (path === one || origin === one) named.add(path).add(origin);
  }
  const above = new Set([...named].flatMap(foldersAbove));
  const replacedFolders = new Set(
    all.filter(({ path, from, to }) => named.has(path) && from?.kind !== to?.kind).map(({ path }) => path),
  );
  return all.filter(
    ({ path, from, to }) =>
      named.has(path) ||
      (above.has(path) && from?.kind !== to?.kind && (to === null || to.kind === 'folder')) ||
      foldersAbove(path).some((folder) => replacedFolders.has(folder)),
  );
}

/** What can go back while the conflicts stay. A file that cannot return to its old place stays in its new one. */
export function withoutConflicts(all: Difference[]): Difference[] {
  const kept = new Set(all.filter(({ conflict }) => conflict).map(({ path }) => path));
  for (let before = 0; kept.size > before;) {
    before = kept.size;
    const staying = all.filter(({ path }) => kept.has(path));
    const noFolders = new Set(staying.filter(({ from }) => from?.kind !== 'folder').map(({ path }) => path));
    const inUse = new Set(staying.flatMap(({ path, from }) => (from === null ? [] : foldersAbove(path))));
    for (const { path, to, origin = '' } of all) {
      const isBlocked =
        (inUse.has(path) && to?.kind !== 'folder') || foldersAbove(path).some((each) => noFolders.has(each));
      if (isBlocked || kept.has(origin)) kept.add(path);
    }
  }
  return all.filter(({ path }) => !kept.has(path));
}

function isFolder({ from, to }: Pick<Step, 'from' | 'to'>): boolean {
  return [from, to].every((state) => state === null || state.kind === 'folder');
}
