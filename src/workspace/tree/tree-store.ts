import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { namesIn } from '../../system/paths.ts';
import { ownerLives } from '../../system/process/owner.ts';
import { writePrivately } from '../files/private-file.ts';
import { sweepStaged } from '../files/staging.ts';
import type { SavedGit } from '../git/tracker.ts';
import type { Nodes, TreeNode, TreeOptions } from './types.ts';

const VERSION = 2;
const MAX_NEWER_NODES = 1000;
/** What another process has only just written, it may not have listed yet. */
const YOUNG_MS = 10 * 60_000;

interface Base {
  version: number;
  nodes: [string, TreeNode][];
}

/** One process's tree: a base, which all share, and what is newer. */
interface Index {
  version: number;
  base: string;
  newer: [string, TreeNode | null][];
  /** Version 1 has neither. */
  git?: SavedGit;
  lookedAt?: number;
}

/**
 * A tree on disk. It spares the next process the reading of every file, and lets it finish the watch of one that was
 * killed. It holds nothing that a restore needs, so a part that is damaged or of a later version is passed over.
 */
export class TreeStore {
  readonly #folder: string;
  readonly #owner: string;
  #base: string | undefined;
  readonly #newer = new Set<string>();

  constructor({ store, owner }: TreeOptions) {
    this.#folder = store;
    this.#owner = owner;
  }

  /** The newest base, on which this process then builds. */
  takeBase(): Nodes {
    const name = this.#newestBase();
    const base = name === undefined ? undefined : this.#readBase(name);
    this.#base = base && name;
    return base ?? new Map();
  }

  read(owner: string): { nodes: Nodes; git: SavedGit; lookedAt: number } | undefined {
    const index = this.#readJson<Index>(`${owner}.index`);
    const nodes = index && this.#readBase(index.base);
    if (!index || !nodes) return undefined;
    for (const [path, node] of index.newer) {
      if (node) nodes.set(path, node);
      else nodes.delete(path);
    }
    if (index.version === 1) dropUnkept(nodes);
    return { nodes, git: index.git ?? [], lookedAt: index.lookedAt ?? Date.now() };
  }

  markNewer(paths: Iterable<string>): void {
    for (const path of paths) this.#newer.add(path);
  }

  save(nodes: Nodes, git: SavedGit, lookedAt: number): void {
    if (this.#base === undefined || this.#newer.size > MAX_NEWER_NODES || !touch(join(this.#folder, this.#base))) {
      const name = `${randomUUID()}.base`;
      const base: Base = { version: VERSION, nodes: [...nodes] };
      writePrivately(join(this.#folder, name), gzipSync(JSON.stringify(base), { level: 1 }));
      this.#base = name;
      this.#newer.clear();
    }
    const newer = [...this.#newer].map((path): Index['newer'][number] => [path, nodes.get(path) ?? null]);
    const index: Index = { version: VERSION, base: this.#base, newer, git, lookedAt };
    writePrivately(join(this.#folder, `${this.#owner}.index`), JSON.stringify(index));
  }

  /** Removes the indexes and bases that no process needs. `awaited` owners have died with a watch open. */
  tidy(awaited: Set<string>): void {
    const needed = new Set([this.#base, this.#newestBase()]);
    let isShared = false;
    for (const name of namesIn(this.#folder).filter((each) => each.endsWith('.index'))) {
      const [owner, path] = [name.slice(0, -'.index'.length), join(this.#folder, name)];
      if (owner === this.#owner) continue;
      if (awaited.has(owner) || ownerLives(owner, path)) {
        needed.add(this.#readJson<Index>(name)?.base);
        isShared = true;
      } else {
        rmSync(path, { force: true });
      }
    }
    sweepStaged(this.#folder);
    for (const name of namesIn(this.#folder).filter((each) => each.endsWith('.base') && !needed.has(each)))
      if (Date.now() - modifiedAt(join(this.#folder, name)) > YOUNG_MS)
        rmSync(join(this.#folder, name), { force: true });
    // Release 0.2.0 kept its blobs here.
    if (!isShared) rmSync(join(this.#folder, 'copies'), { recursive: true, force: true });
  }

  #newestBase(): string | undefined {
    const bases = namesIn(this.#folder).filter((name) => name.endsWith('.base'));
    return bases.sort((a, b) => modifiedAt(join(this.#folder, b)) - modifiedAt(join(this.#folder, a)))[0];
  }

  #readBase(name: string): Nodes | undefined {
    const base = this.#readJson<Base>(name, gunzipSync);
    return base && new Map(base.nodes);
  }

  #readJson<Stored extends { version: number }>(
    name: string,
    unpack = (bytes: Buffer): Buffer => bytes,
  ): Stored | undefined {
    try {
      const stored = JSON.parse(unpack(readFileSync(join(this.#folder, name))).toString()) as Stored;
      return stored.version <= VERSION ? stored : undefined;
    } catch {
      return undefined;
    }
  }
}

/** Version 1 had a node for `.git`, and none for what is in an ignored folder. */
function dropUnkept(nodes: Nodes): void {
  for (const [path, node] of nodes) {
    const { state } = node;
    if (state.kind === 'unkept' && state.why === 'repository') nodes.delete(path);
    else if (state.kind === 'unkept' && !state.version) nodes.set(path, { ...node, state: { ...state, folder: true } });
  }
}

function modifiedAt(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** False if the file has gone. */
function touch(path: string): boolean {
  try {
    utimesSync(path, new Date(), new Date());
    return true;
  } catch {
    return false;
  }
}
