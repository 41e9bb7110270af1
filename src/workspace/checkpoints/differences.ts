import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { PathChange } from '../../protocol/changes.ts';
import { addTo } from '../../system/lists.ts';
import { foldersAbove } from '../../system/paths.ts';
import { isStaged } from '../files/staging.ts';
import type { Entry, Step } from './entries.ts';
import { Lineage } from './lineage.ts';
import { neededFolders } from './obstacles.ts';
import type { PathReader } from './path-reader.ts';
import { type Gap, isFolderOrNothing, type PathState } from './path-state.ts';
import { Staying } from './staying.ts';
import { type WayBack, waysBack } from './ways-back.ts';

/** A path that the chat has changed: `from` is how it is now, and `to` how it was. */
export interface Difference extends Step {
  /** Going back may also lose what someone else did. */
  conflict: boolean;
  /** It cannot go back while the conflicts stay. */
  stays?: boolean;
  /** Where its bytes were before the chat moved them here. */
  origin?: string;
  /** As `origin`, for a plain move: this path is new, and that one is empty now. */
  movedFrom?: string;
}

export interface Differences {
  differences: Difference[];
  /** Changed too, but beyond taking back. */
  gaps: Gap[];
}

const AT_ONCE = 32;

/** How the paths in a stretch of the journal now differ from how it found them. */
export async function findDifferences(stretch: Entry[], journal: Entry[], reader: PathReader): Promise<Differences> {
  const ways = waysBack(stretch);
  const states: PathState[] = [];
  for (let start = 0; start < ways.length; start += AT_ONCE)
    states.push(...(await Promise.all(ways.slice(start, start + AT_ONCE).map(({ path }) => reader.state(path)))));
  const judged = judgeWays(ways, states);
  const differences = await withoutFoldersInUse(judged.differences);
  spreadConflicts(differences, ways, journal);
  return { differences, gaps: judged.gaps };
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
    else differences.push({ path, from, to, conflict, origin: left.origin });
  }
  const deleted = new Set(differences.filter(({ from }) => from === null).map(({ path }) => path));
  for (const each of differences)
    if (each.to === null && deleted.delete(each.origin ?? '')) each.movedFrom = each.origin;
  return { differences: differences.sort((a, b) => (a.path < b.path ? -1 : 1)), gaps };
}

/** Marks what stays with the conflicts. A file that cannot return to its old place is a conflict in its new one. */
function spreadConflicts(differences: Difference[], ways: WayBack[], journal: Entry[]): void {
  const conflicts = differences.filter(({ conflict }) => conflict).map(({ path }) => path);
  if (conflicts.length === 0 && ways.every(({ takenAway }) => takenAway.length === 0)) return;
  const staying = new Staying(differences, new Lineage(journal));
  staying.add(conflicts);
  for (const { path, takenAway } of ways) for (const state of takenAway) staying.miss(path, state);
  for (const each of differences) {
    each.stays = staying.paths.has(each.path);
    each.conflict ||= staying.onlyCopies.has(each.path);
  }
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
  const byPath = new Map(all.map((each) => [each.path, each]));
  const changesKind = (path: string): boolean => byPath.get(path)?.from?.kind !== byPath.get(path)?.to?.kind;
  const companions = new Map<string, string[]>();
  for (const { path, origin } of all) {
    if (origin !== undefined) addTo(companions, path, origin);
    if (origin !== undefined) addTo(companions, origin, path);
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

/** What can go back while the conflicts stay. A missing folder comes back all the same for the sake of what is in it. */
export function withoutConflicts(all: Difference[]): Difference[] {
  const needed = neededFolders(all.filter(({ stays }) => !stays));
  return all.filter(
    ({ path, from, to, stays }) => !stays || (from === null && to?.kind === 'folder' && needed.has(path)),
  );
}

function isFolder({ from, to }: Pick<Step, 'from' | 'to'>): boolean {
  return [from, to].every(isFolderOrNothing);
}
