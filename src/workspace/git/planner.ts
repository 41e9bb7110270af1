import { copyFile, rm } from 'node:fs/promises';
import { addTo } from '../../system/lists.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { mergeText, type Sides } from '../../system/text/merge.ts';
import { type GitChange, isRestore, type Operation } from '../checkpoints/entries.ts';
import { type Revision, rollBack, type Rules } from '../checkpoints/rollback.ts';
import { stagingPath } from '../files/staging.ts';
import type { Blobs } from '../store/blobs.ts';
import { GitFolder } from './git-folder.ts';
import {
  blobOf,
  branchOf,
  type GitLocation,
  type GitState,
  isIndex,
  namesOfChanged,
  operationOf,
  type Part,
  partsBetween,
  roleOf,
  sameValue,
  stashesOf,
  stashId,
  type Value,
  withParts,
} from './parts.ts';

/** Why Git's state does not go back. */
export type Obstacle = 'moved_on' | 'built_on' | 'pushed' | 'lost' | 'unsure';

/** How one repository would be without some operations. Each part goes from how it is now to how it was. */
export interface GitPlan {
  reader: GitFolder;
  now: GitState;
  parts: Part[];
  obstacle?: Obstacle;
  /** Someone else may have made the changes. */
  unsure: boolean;
  /** Settings that were changed again since, and stay. */
  keptSettings: string[];
  made: string[];
  unpushed: string[];
}

type Link = Omit<Revision<Value>, 'before' | 'after'> & { change: GitChange };

export class GitPlanner {
  readonly #env: Env;
  readonly #blobs: Blobs;
  readonly #readers = new Map<string, GitFolder>();
  /** By the three digests. */
  readonly #mergedIndexes = new Map<string, string>();

  constructor(env: Env, blobs: Blobs) {
    this.#env = env;
    this.#blobs = blobs;
  }

  readerOf({ folder, prefix, top }: GitLocation): GitFolder {
    const reader = this.#readers.get(folder + prefix) ?? new GitFolder({ folder, prefix, top }, this.#env, this.#blobs);
    this.#readers.set(folder + prefix, reader);
    return reader;
  }

  /** One plan for each repository in which something is left to take back. It asks nothing about commits. */
  async plan(operations: Operation[]): Promise<GitPlan[]> {
    const chains = new Map<GitFolder, Link[]>();
    for (const operation of operations) {
      for (const change of operation.git ?? [])
        addTo(chains, this.readerOf(change), {
          change,
          unsure: change.unsure,
          restores: isRestore(operation),
          planned: operation.planned,
        });
    }
    const plans: GitPlan[] = [];
    for (const [reader, chain] of chains) plans.push(await this.#planOne(reader, chain));
    return plans.filter((plan) => plan.keptSettings.length > 0 || changedNames(plan).length > 0);
  }

  async #planOne(reader: GitFolder, chain: Link[]): Promise<GitPlan> {
    const { prefix } = reader.location;
    const now = await reader.read();
    const [made, unpushed] = [
      chain.flatMap(({ change }) => change.made ?? []),
      chain.flatMap(({ change }) => change.unpushed ?? []),
    ];
    const plan: GitPlan = { reader, now, parts: [], unsure: false, keptSettings: [], made, unpushed };
    const revisions = new Map<string, Revision<Value>[]>();
    for (const { change, ...link } of chain)
      for (const { name, before, after } of change.parts) addTo(revisions, name, { ...link, before, after });

    // Damage cannot be read from the files, so it lasts until a restore has mended it.
    const damage = revisions.get('objects')?.at(-1)?.after;
    if (damage && now.size > 0) plan.parts.push({ name: 'objects', before: damage, after: null });
    revisions.delete('objects');

    const names = [...revisions.keys()].filter((name) => roleOf(name, prefix) === 'position');
    const position = new Map(
      names.flatMap((name): [string, string][] => (now.has(name) ? [[name, now.get(name)!]] : [])),
    );
    const { target, conflict } = await rollBack(positionsOf(chain, names, revisions), position, {
      same: (one, other) => partsBetween(one, other).length === 0,
      merge: (sides) => this.#mergePositions(reader, sides),
    });
    plan.parts.push(...partsBetween(position, target));
    if (conflict?.unsure) plan.unsure = true;
    else if (conflict) plan.obstacle = 'moved_on';

    for (const [name, own] of revisions) {
      const [role, before] = [roleOf(name, prefix), now.get(name) ?? null];
      if (role === 'position') continue;
      const result = await rollBack(own, before, this.#rulesFor(name, role));
      if (sameValue(name, before, result.target)) continue;
      if (!result.conflict || result.conflict.unsure) plan.parts.push({ name, before, after: result.target });
      else if (role === 'setting') plan.keptSettings.push(name);
      plan.unsure ||= result.conflict?.unsure === true;
    }
    return removesRepository(plan) ? asRemoval(plan) : plan;
  }

  #rulesFor(name: string, role: string): Rules<Value> {
    const merge = async (sides: Sides<Value>): Promise<{ state: Value } | undefined> => {
      if (role === 'stash') return { state: mergeStashes(sides) };
      if (sides.ours === sides.theirs) return { state: sides.ours };
      return role === 'setting' ? this.#mergeSetting(name, sides).catch(() => undefined) : undefined;
    };
    return { same: (one, other) => one === other, merge };
  }

  async #mergeSetting(name: string, sides: Sides<Value>): Promise<{ state: Value } | undefined> {
    const read = async (value: Value): Promise<string> =>
      (await this.#blobs.read(blobOf(name, value)!, name)).toString('latin1');
    if (![sides.base, sides.ours, sides.theirs].every((value) => blobOf(name, value))) return undefined;
    const { content, marked } = await mergeText({
      base: await read(sides.base),
      ours: await read(sides.ours),
      theirs: await read(sides.theirs),
    });
    if (marked) return undefined;
    return {
      state: `file ${this.#blobs.keep(Buffer.from(content, 'latin1'))} ${sides.ours?.split(' ')[2]} ${content.length}`,
    };
  }

  async #mergePositions(
    reader: GitFolder,
    { base, ours, theirs }: Sides<GitState>,
  ): Promise<{ state: GitState } | undefined> {
    const { prefix } = reader.location;
    const head = `${prefix}HEAD`;
    const standsAt = (state: GitState): string => `${state.get(head)} ${state.get(branchOf(state.get(head)) ?? '')}`;
    const wanted = partsBetween(base, theirs);
    const dependsOnHead =
      standsAt(base) !== standsAt(theirs) ||
      wanted.some(({ name }) => isIndex(name, prefix) || operationOf(name.slice(prefix.length)));
    if (dependsOnHead && standsAt(ours) !== standsAt(base) && standsAt(ours) !== standsAt(theirs)) return undefined;

    const parts: Part[] = [];
    for (const part of wanted) {
      const own = ours.get(part.name) ?? null;
      if (sameValue(part.name, own, part.before) || sameValue(part.name, own, part.after)) {
        parts.push(part);
        continue;
      }
      const after =
        isIndex(part.name, prefix) &&
        (await this.#mergeIndexes(reader, { base: part.before, ours: own, theirs: part.after }).catch(() => undefined));
      if (!after) return undefined;
      parts.push({ ...part, after });
    }
    return { state: withParts(ours, parts) };
  }

  /** Path by path. What the user has staged since stays. */
  async #mergeIndexes(reader: GitFolder, sides: Sides<Value>): Promise<string> {
    const values = [sides.base, sides.ours, sides.theirs];
    const key = values.map((value) => value?.slice(0, 64)).join();
    const known = this.#mergedIndexes.get(key);
    if (known && this.#blobs.has(blobOf('index', known)!)) return known;
    const [base, ours, theirs] = await Promise.all(
      values.map((value) => entriesByPath(reader, blobOf('index', value))),
    );
    const paths = [...new Set([...base!.keys(), ...theirs!.keys()])];
    const textOf = (entries: Map<string, string[]> | undefined, path: string): string =>
      entries?.get(path)?.join('\0') ?? '';
    const lines = paths
      .filter((path) => textOf(base, path) !== textOf(theirs, path) && textOf(base, path) === textOf(ours, path))
      .flatMap((path) => [
        ...(ours!.get(path)?.slice(0, 1) ?? []).map((entry) => entry.replace(/^\d+/, '0')),
        ...(theirs!.get(path) ?? []),
      ]);
    const index = stagingPath(this.#blobs.folder);
    try {
      await copyFile(this.#blobs.path(blobOf('index', sides.ours)!), index);
      await reader
        .git({ index })
        .bytes(['update-index', '-z', '--index-info'], lines.map((line) => `${line}\0`).join(''));
      const merged = await reader.indexValue(await this.#blobs.keepLarge(index), Number(sides.ours?.split(' ')[2]));
      this.#mergedIndexes.set(key, merged);
      return merged;
    } finally {
      await rm(index, { force: true });
    }
  }
}

export function changedNames({ parts, reader }: GitPlan): string[] {
  return namesOfChanged(
    parts.map(({ name, before, after }) => ({ name, before: after, after: before })),
    reader.location.prefix,
  );
}

export function removesRepository({ parts }: Pick<GitPlan, 'parts'>): boolean {
  return parts.some(({ name, before, after }) => name === 'HEAD' && before !== null && after === null);
}

/** All of it goes, so any branch or stash that the operations did not make is in the way. */
function asRemoval(plan: GitPlan): GitPlan {
  const others = [...withParts(plan.now, plan.parts).keys()].some((name) =>
    /^(refs\/(heads|tags)\/|stash$|worktrees\/)/.test(name),
  );
  const parts = partsBetween(plan.now, new Map());
  return { ...plan, parts, keptSettings: [], obstacle: plan.obstacle ?? (others ? 'built_on' : undefined) };
}

/** What can be done even where the rest stays, since it only brings back what was lost. */
export function harmlessParts({ parts, now }: GitPlan): Part[] {
  if (!now.has('HEAD')) return [];
  return parts.flatMap((part) => {
    const isLostRef = /^refs\/(heads|tags)\//.test(part.name) && part.before === null;
    return part.name === 'stash' ? keepingStashes(part) : isLostRef || part.name === 'objects' ? part : [];
  });
}

/** The step for the stash, without dropping any entry. */
export function keepingStashes(part: Part): Part[] {
  const after = mergeStashes({ base: null, ours: part.before, theirs: part.after });
  return stashesOf(after).length === stashesOf(part.before).length ? [] : [{ ...part, after }];
}

/** The revisions of several parts as those of one value. A part that a change does not name stays as it was. */
function positionsOf(chain: Link[], names: string[], revisions: Map<string, Revision<Value>[]>): Revision<GitState>[] {
  const wanted = new Set(names);
  let state = withParts(
    new Map(),
    names.map((name) => ({ name, before: null, after: revisions.get(name)![0]!.before })),
  );
  return chain.flatMap(({ change, ...link }) => {
    const parts = change.parts.filter(({ name }) => wanted.has(name));
    const before = withParts(
      state,
      parts.map((part) => ({ ...part, after: part.before })),
    );
    state = withParts(before, parts);
    return { ...link, before, after: state, unsure: link.unsure && partsBetween(before, state).length > 0 };
  });
}

function mergeStashes(sides: Sides<Value>): Value {
  const has = (value: Value, entry: string): boolean =>
    stashesOf(value).some((each) => stashId(each) === stashId(entry));
  const older = stashesOf(sides.theirs).filter((entry) => !has(sides.base, entry) || has(sides.ours, entry));
  const newer = stashesOf(sides.ours).filter((entry) => !has(sides.base, entry) && !has(sides.theirs, entry));
  return [...older, ...newer].join('\n') || null;
}

async function entriesByPath(reader: GitFolder, hash: string | undefined): Promise<Map<string, string[]>> {
  const entries = new Map<string, string[]>();
  for (const entry of hash ? await reader.entriesOf(hash) : [])
    addTo(entries, entry.slice(entry.indexOf('\t') + 1), entry);
  return entries;
}
