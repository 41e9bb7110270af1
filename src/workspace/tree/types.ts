import type { Env } from '../../system/process/process-tree.ts';
import type { EntryOf } from '../checkpoints/entries.ts';
import type { Gap, PathState } from '../checkpoints/path-state.ts';
import type { Stamp } from '../checkpoints/stamp.ts';
import type { TreeLimits } from './limits.ts';

export interface TreeOptions {
  /** A real path. */
  root: string;
  /** Where this tree's indexes are kept. */
  store: string;
  /** Our own state, which is no part of a project even where it lies inside one. */
  ownFolder: string;
  /** Names the index of the process that the tree belongs to. */
  owner: string;
  git: string | undefined;
  env: Env;
  limits: TreeLimits;
}

/** Bytes that need no copy, because Git has them under this id. With `crlf`, Git has them with LF. */
export interface Loan {
  id: string;
  crlf?: boolean;
}

/** One path as it was last seen. Nodes are replaced, never changed. */
export interface TreeNode {
  readonly state: NonNullable<PathState>;
  readonly stamp: Stamp | null;
  /** Of a folder that is covered. */
  readonly names?: string[];
  readonly loan?: Loan;
}

export type Nodes = Map<string, TreeNode>;

export interface SeenChange {
  path: string;
  before: PathState;
  after: PathState;
  /** When, as far as the disk tells, in epoch ms. */
  at: number;
  /** It was moved here from a place that is not covered, so it may be the only copy. */
  arrived?: boolean;
}

export interface ScanRequest {
  /** Only these paths, what is below them and the folders above them. Unset, the whole tree. */
  scope?: string[];
  /** Whether a watch is open. Otherwise the tree is only brought up to date. */
  watched: boolean;
  /** What happened at or below these paths is known already, and is left out. */
  known: string[];
  /** The process groups of our own commands, which may have a database open. */
  ownGroups?: number[];
}

export interface Scan {
  changes: SeenChange[];
  gaps: Gap[];
  git: EntryOf<'git'>[];
  /** The tree differs from its saved index. */
  unsaved: boolean;
}

/** What a tree's thread does, as [argument, result]. */
export interface TreeMethods {
  /** False for a tree past its limits. */
  build: [undefined, boolean];
  /** Takes up the tree as a process that has died last saved it. */
  adopt: [string, boolean];
  scan: [ScanRequest, Scan];
  /** Call it once the last scan's changes are in their journals. */
  save: [undefined, void];
  covers: [string, boolean];
}
