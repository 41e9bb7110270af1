import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { isLoss } from '../../protocol/changes.ts';
import { addTo } from '../../system/lists.ts';
import { OpenFiles } from '../../system/process/open-files.ts';
import type { Sides } from '../../system/text/merge.ts';
import { isStaged } from '../files/staging.ts';
import { databaseOf, filesOfDatabase, isPartOfDatabase, isSharedMemory } from './databases.ts';
import { beyondUndo, type Difference, type Differences, findMoves, gapOf, tidy } from './differences.ts';
import { isRestore, type Operation } from './entries.ts';
import type { Merger } from './merger.ts';
import type { PathReader } from './path-reader.ts';
import { contentOf, isFolderOrNothing, type PathState, sameState, type Unkept } from './path-state.ts';
import { type Revision, type Rollback, rollBack } from './rollback.ts';

const AT_ONCE = 32;

/** A path's revisions, each with the position of its operation. */
type Chain = (Revision<PathState> & { position: number })[];

export interface PlanOptions {
  /** Folders that go with the plan, though it has no step for them. */
  going?: string[];
  /** Leaves out the databases that are open now. Asking the system for that is too slow for a mere list. */
  checksUse?: boolean;
}

/** Works out how the files would be without some operations, and changes nothing. Every restore and Apply uses it. */
export class Planner {
  readonly #reader: PathReader;
  readonly #merger: Merger;

  constructor(reader: PathReader, merger: Merger) {
    this.#reader = reader;
    this.#merger = merger;
  }

  async plan(operations: Operation[], { going = [], checksUse = false }: PlanOptions = {}): Promise<Differences> {
    const chains = chainsOf(operations);
    const moves = movesIn(operations, chains);
    const found: Differences = { differences: [], gaps: [] };
    const openFiles = checksUse ? new OpenFiles() : undefined;
    for (const database of databasesAmong(chains)) await this.#planDatabase(database, chains, found, openFiles);
    const rest = [...chains];
    for (let start = 0; start < rest.length; start += AT_ONCE)
      await Promise.all(rest.slice(start, start + AT_ONCE).map(([path, chain]) => this.#planPath(path, chain, found)));

    const byPath = new Map(found.differences.filter(({ group }) => !group).map((each) => [each.path, each]));
    for (const [path, origin] of moves) await this.#joinMove(byPath.get(path), byPath.get(origin), chains.get(path));
    // A file of which there is no copy may be all that is left of one that cannot come back.
    if (found.gaps.some(isLoss))
      for (const each of found.differences)
        if (each.from?.kind === 'unkept') each.conflict ??= { kind: 'whole', kept: each.from };
    return tidy({ ...found, differences: await withoutFoldersInUse(found.differences, going) });
  }

  async #planPath(path: string, chain: Chain, found: Differences): Promise<void> {
    const from = await this.#reader.state(path, chain.at(-1)!.after);
    const { target: to, conflict } = await this.#rollBack(path, chain, from);
    const unkept = beyondUndo(from, to);
    if (sameState(from, to)) {
      // The chat removed a file of its own, with someone else's work in it.
      const kept = conflict && !conflict.unsure && isFolderOrNothing(from) ? conflict.kept : null;
      if (kept?.kind === 'file') found.differences.push({ path, from, to: kept });
    } else if (unkept) {
      found.gaps.push(gapOf(path, unkept));
    } else if (!conflict) {
      found.differences.push({ path, from, to });
    } else {
      const merged = await this.#merger.merge(path, { base: conflict.base, ours: conflict.kept, theirs: to });
      const marked = merged?.marked ? merged.state : undefined;
      const kind = from === null ? 'deleted_here' : to === null ? 'deleted_there' : marked ? 'lines' : 'whole';
      const kept = conflict.kept?.kind === 'unkept' ? from : conflict.kept;
      found.differences.push({ path, from, to, conflict: { kind, kept, marked } });
    }
  }

  #rollBack(path: string, chain: Revision<PathState>[], now: PathState): Promise<Rollback<PathState>> {
    const merge = async (sides: Sides<PathState>): Promise<{ state: PathState } | undefined> => {
      const merged = await this.#merger.merge(path, sides);
      return merged?.marked ? undefined : merged;
    };
    return rollBack(chain, now, { same: sameState, merge });
  }

  /** A moved file is one file: the edits of others go back with it, and a conflict at its old place holds it. */
  async #joinMove(
    arrival: Difference | undefined,
    departure: Difference | undefined,
    [first, ...rest]: Chain = [],
  ): Promise<void> {
    if (!arrival?.from || arrival.to !== null || !departure?.to || departure.group || !first) return;
    if (![arrival.from, departure.to].every(contentOf)) return;
    arrival.group = departure.group = arrival.path;
    if (departure.conflict) arrival.conflict ??= { kind: 'deleted_there', kept: arrival.from };
    if (departure.conflict || departure.from !== null) return;
    arrival.movedFrom = departure.path;
    if (!arrival.conflict || arrival.from.kind !== departure.to.kind) return;
    const { target, conflict } = await this.#rollBack(
      arrival.path,
      [{ ...first, before: departure.to }, ...rest],
      arrival.from,
    );
    if (conflict) return;
    departure.to = target;
    arrival.conflict = undefined;
  }

  /** Its files count as one value, which is never merged. They are taken out of `chains`. */
  async #planDatabase(
    database: string,
    chains: Map<string, Chain>,
    found: Differences,
    openFiles: OpenFiles | undefined,
  ): Promise<void> {
    const paths = filesOfDatabase(database);
    const own = paths.map((path) => chains.get(path) ?? []);
    for (const path of paths) chains.delete(path);
    const from = await Promise.all(paths.map((path, index) => this.#reader.state(path, own[index]!.at(-1)?.after)));
    const same = (one: PathState[], other: PathState[]): boolean =>
      paths.every((path, index) => isSharedMemory(path) || sameState(one[index]!, other[index]!));
    const { target, conflict } = await rollBack(sideBySide(own, from), from, { same, merge: async () => undefined });
    if (same(from, target)) return;

    // An earlier release recorded a small journal without its large database.
    const why = own[0]!.length === 0 ? 'large' : openFiles?.anyOpen(paths) ? 'in_use' : undefined;
    const unkept: Unkept | undefined = why
      ? { kind: 'unkept', why, version: '' }
      : paths.map((_, index) => beyondUndo(from[index]!, target[index]!)).find(Boolean);
    if (unkept) return void found.gaps.push(gapOf(database, unkept));
    for (const [index, path] of paths.entries()) {
      const step = { path, from: from[index]!, to: target[index]!, group: database };
      found.differences.push(conflict ? { ...step, conflict: { kind: 'whole', kept: step.from } } : step);
    }
  }
}

function chainsOf(operations: Operation[]): Map<string, Chain> {
  const chains = new Map<string, Chain>();
  for (const [position, operation] of operations.entries()) {
    const [restores, { planned }] = [isRestore(operation), operation];
    for (const { path, before, after, unsure } of operation.changes)
      addTo(chains, path, { before, after, unsure, restores, planned, position });
  }
  return chains;
}

/** A change of a database is recorded for all of its files, also those that stayed or never were. */
function databasesAmong(chains: Map<string, Chain>): string[] {
  const owners = new Set([...chains.keys()].filter((path) => databaseOf(path) !== path).map(databaseOf));
  return [...owners].filter(
    (path) => filesOfDatabase(path).every((each) => chains.has(each)) || isPartOfDatabase(path),
  );
}

/** Several chains as one. Where an operation says nothing of a path, that path stays as it was. */
function sideBySide(chains: Chain[], now: PathState[]): Revision<PathState[]>[] {
  const positions = [...new Set(chains.flat().map(({ position }) => position))].sort((a, b) => a - b);
  let states = chains.map((chain, index) => (chain[0] ? chain[0].before : now[index]!));
  return positions.map((position) => {
    const links = chains.map((chain) => chain.find((each) => each.position === position));
    const before = links.map((link, index) => (link ? link.before : states[index]!));
    states = links.map((link, index) => (link ? link.after : states[index]!));
    return { ...links.find(Boolean), before, after: states, unsure: links.some((link) => link?.unsure) };
  });
}

/** By its new path, where a file first was. It may have been moved in one operation or over several, and edited in others. */
function movesIn(operations: Operation[], chains: Map<string, Chain>): Map<string, string> {
  const origins = new Map<string, string>();
  for (const { changes } of operations) {
    const moved = findMoves(changes).map(([path, from]) => [path, origins.get(from) ?? from] as const);
    for (const { path, after } of changes) if (after === null) origins.delete(path);
    for (const [path, origin] of moved) origins.set(path, origin);
  }
  const net = [...chains].map(([path, chain]) => ({ path, before: chain[0]!.before, after: chain.at(-1)!.after }));
  return new Map([...findMoves(net), ...origins]);
}

/** A folder that the chat made stays for as long as it holds something that the chat did not make. */
async function withoutFoldersInUse(differences: Difference[], alsoGoing: string[]): Promise<Difference[]> {
  const going = new Set([
    ...alsoGoing,
    ...differences.filter(({ to, conflict }) => to === null || conflict?.kept === null).map(({ path }) => path),
  ]);
  const isNewFolder = ({ from, to }: Difference): boolean => from?.kind === 'folder' && to === null;
  for (const { path } of differences.filter(isNewFolder).sort((a, b) => b.path.length - a.path.length)) {
    const names = await readdir(path).catch(() => []);
    if (!names.every((name) => going.has(join(path, name)) || isStaged(name))) going.delete(path);
  }
  return differences.filter((each) => !isNewFolder(each) || going.has(each.path));
}
