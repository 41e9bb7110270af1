import { join, resolve } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import { repositoryTop } from '../../system/git.ts';
import { isInside, namesIn } from '../../system/paths.ts';
import type { GitChange } from '../checkpoints/entries.ts';
import type { Blobs } from '../store/blobs.ts';
import type { SeenGitChange, TreeOptions } from '../tree/types.ts';
import { newCommits } from './commits.ts';
import { GitFolder, locateGit } from './git-folder.ts';
import { type ObjectChanges, ObjectPins } from './objects.ts';
import {
  blobOf,
  branchOf,
  type GitLocation,
  type GitState,
  namesOfChanged,
  type Part,
  partsBetween,
  roleOf,
  stashesOf,
} from './parts.ts';

/** File times come from a coarser clock than ours. */
const CLOCK_SLACK_MS = 20;

export type SavedGit = (GitLocation & { state: [string, string][] })[];

interface Tracked {
  reader: GitFolder;
  pins: ObjectPins;
  state: GitState;
}

/** The state of each repository in a tree, and of the one that the tree lies in, as it was last seen. */
export class GitTracker {
  readonly #options: TreeOptions;
  readonly #blobs: Blobs;
  /** By Git's folder. */
  readonly #tracked = new Map<string, Tracked>();
  /** Also of repositories that have gone, which may have lent bytes. */
  readonly pinFolders = new Set<string>();
  /** Whether any state has changed since `save`. */
  isUnsaved = false;

  constructor(options: TreeOptions, blobs: Blobs) {
    this.#options = options;
    this.#blobs = blobs;
  }

  get folders(): string[] {
    return [...this.#tracked.keys()];
  }

  /** The repositories whose objects would not come back. */
  get unpinned(): string[] {
    return [...this.#tracked].flatMap(([folder, { pins }]) => (pins.isComplete ? [] : folder));
  }

  save(): SavedGit {
    this.isUnsaved = false;
    return [...this.#tracked.values()].map(({ reader, state }) => ({ ...reader.location, state: [...state] }));
  }

  adopt(saved: SavedGit): void {
    for (const { state, ...location } of saved) this.#track(location).state = new Map(state);
  }

  /** `tops` are the folders in the tree that have a `.git`. Changes since `since` are given only if it is set. */
  async look(tops: string[], since: number | undefined): Promise<SeenGitChange[]> {
    const anyGone = this.folders.some((folder) => !statsOf(folder));
    const found = new Set<Tracked>();
    for (const location of this.#locate(tops).filter(({ folder }) => !this.#tracked.has(folder))) {
      const stats = statsOf(location.folder);
      const isNew = anyGone || (stats?.birthtimeMs || stats?.ctimeMs || 0) >= (since ?? 0) - CLOCK_SLACK_MS;
      const isWithin = [this.#options.root, ...this.folders].some((folder) => isInside(folder, location.folder));
      const tracked = this.#track(location);
      // One that was there before, or lies elsewhere, is not the command's to have made.
      if (!isNew || !isWithin) found.add(tracked);
    }
    const changes: SeenGitChange[] = [];
    for (const [folder, tracked] of this.#tracked) {
      const [before, objects] = [tracked.state, tracked.pins.update()];
      tracked.state = await tracked.reader.read();
      const parts = partsBetween(before, tracked.state);
      this.isUnsaved ||= parts.length > 0;
      if (!statsOf(folder)) this.#tracked.delete(folder);
      const change =
        since !== undefined && !found.has(tracked) && (await this.#changeOf(tracked, before, parts, objects));
      if (change) changes.push(change);
    }
    return changes;
  }

  #track(location: GitLocation): Tracked {
    const { env, ownFolder, limits } = this.#options;
    const pins = new ObjectPins(ownFolder, location.folder, limits.copiedBytes);
    const tracked = { reader: new GitFolder(location, env, this.#blobs), pins, state: new Map() };
    this.#tracked.set(location.folder, tracked);
    this.pinFolders.add(pins.folder);
    return tracked;
  }

  /** A command can write a `.git` that points anywhere, so an inner one counts only if it points at something of ours. */
  #locate(tops: string[]): GitLocation[] {
    const { root } = this.#options;
    const around = locateGit(repositoryTop(root) ?? root);
    const inner = tops.flatMap((top) => locateGit(top) ?? []);
    const near = inner.filter(({ folder }) => isInside(root, folder) || (around && isInside(around.folder, folder)));
    const all = [...(around ? [around] : []), ...near.sort((a, b) => a.prefix.length - b.prefix.length)];
    const modules = all.flatMap(({ folder, prefix }) => modulesIn(join(folder, prefix, 'modules')));
    const first = new Map<string, GitLocation>();
    for (const location of [...all, ...modules]) if (!first.has(location.folder)) first.set(location.folder, location);
    return [...first.values()];
  }

  async #changeOf(
    { reader, state: after }: Tracked,
    before: GitState,
    all: Part[],
    objects: ObjectChanges,
  ): Promise<SeenGitChange | undefined> {
    const { location } = reader;
    const isWhole = !before.has('HEAD') || !after.has('HEAD');
    const parts = isWhole ? all : this.#ownParts(location, before, after, all);
    if (!isWhole && (objects.replaced || (objects.removed && (await lacksObjects(reader)))))
      parts.push({ name: 'objects', before: null, after: 'damaged' });
    if (namesOfChanged(parts, location.prefix).length === 0) return undefined;
    const change = await gitChangeOf(reader, before, after, parts);
    return { ...change, at: reader.changedAt || Date.now(), outside: await this.#stagedOutside(reader, parts) };
  }

  /** Without what the user, or another chat, may be doing in a worktree that lies elsewhere. */
  #ownParts({ folder, prefix }: GitLocation, before: GitState, after: GitState, parts: Part[]): Part[] {
    const markerOf = (name: string): string | undefined => {
      const record = `${/^worktrees\/[^/]+\//.exec(name)?.[0]}gitdir`;
      const marker = after.get(record) ?? before.get(record);
      return marker && resolve(folder, record, '..', marker);
    };
    const isElsewhere = (name: string): boolean =>
      roleOf(name, prefix) === 'foreign' && !isInside(this.#options.root, markerOf(name) ?? folder);
    const heads = [...before, ...after].filter(
      ([name]) => /^(worktrees\/[^/]+\/)?HEAD$/.test(name) && isElsewhere(name),
    );
    const foreign = new Set(heads.flatMap(([, head]) => branchOf(head) ?? []));
    foreign.delete(branchOf(after.get(`${prefix}HEAD`)) ?? '');
    // A worktree that is still there and has lost its record was not removed, but broken.
    const isBroken = (name: string): boolean =>
      !after.has(name.replace(/^(worktrees\/[^/]+\/).*/, '$1gitdir')) && statsOf(markerOf(name) ?? '') !== undefined;

    return parts.flatMap((part) => {
      const { name } = part;
      if (foreign.has(name.replace(/^logs\//, '')) || (isElsewhere(name) && !isBroken(name))) return [];
      if (roleOf(name, prefix) === 'mirror') return part.after === null ? part : [];
      if (name !== 'stash') return part;
      const isOthers = (entry: string): boolean =>
        foreign.has(`refs/heads/${/\t(?:WIP on|On) ([^:]+):/.exec(entry)?.[1]}`);
      const own = stashesOf(part.after).filter((entry) => stashesOf(part.before).includes(entry) || !isOthers(entry));
      return { ...part, after: own.join('\n') || null };
    });
  }

  /** Where the open folder is part of a repository, the other files whose entries changed. A checkout rewrites those. */
  async #stagedOutside(reader: GitFolder, parts: Part[]): Promise<string[]> {
    const { root } = this.#options;
    const { top, prefix } = reader.location;
    const index = parts.find(({ name }) => name === `${prefix}index`);
    const hashes = [index?.before, index?.after].flatMap((value) => blobOf('index', value ?? null) ?? []);
    if (isInside(root, top) || !isInside(top, root) || hashes.length < 2) return [];
    const [before, after] = await Promise.all(
      hashes.map(async (hash) => new Set(await reader.entriesOf(hash).catch(() => []))),
    );
    const differing = [...before!, ...after!].filter((entry) => before!.has(entry) !== after!.has(entry));
    const paths = differing.map((entry) => join(top, entry.slice(entry.indexOf('\t') + 1)));
    return [...new Set(paths)].filter((path) => !isInside(root, path));
  }
}

/** With HEAD and its branch, even where they stayed: an index or a merge makes sense only on the commit that it was for. */
export async function gitChangeOf(
  reader: GitFolder,
  before: GitState,
  after: GitState,
  changed: Part[],
): Promise<GitChange> {
  const head = `${reader.location.prefix}HEAD`;
  const context = [head, ...[before, after].flatMap((state) => branchOf(state.get(head)) ?? [])];
  const names = new Set(changed.map(({ name }) => name));
  const same = [...new Set(context)].filter((name) => !names.has(name));
  const parts = [
    ...changed,
    ...same.map((name) => ({ name, before: after.get(name) ?? null, after: after.get(name) ?? null })),
  ];
  return { ...reader.location, parts, ...(after.size > 0 && (await newCommits(reader, before, after, changed))) };
}

/** Whether an object is missing that the index or these revisions need. Without any, that all refs need. */
export async function lacksObjects(reader: GitFolder, revisions?: string[]): Promise<boolean> {
  const args = ['rev-list', '--objects', '--indexed-objects', '--quiet', '--missing=allow-promisor'];
  const input = revisions?.map((each) => `${each}\n`).join('');
  // Without Git there is no telling.
  const result = await reader
    .git()
    .run([...args, revisions ? '--stdin' : '--all'], input)
    .catch(() => undefined);
  return result !== undefined && result.code !== 0;
}

function modulesIn(folder: string): GitLocation[] {
  return namesIn(folder).flatMap((name) => {
    const path = join(folder, name);
    if (!statsOf(path)?.isDirectory()) return [];
    return statsOf(join(path, 'HEAD'))
      ? [{ folder: path, prefix: '', top: path }, ...modulesIn(join(path, 'modules'))]
      : modulesIn(path);
  });
}
