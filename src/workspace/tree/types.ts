import type { Env } from '../../system/process/process-tree.ts';
import type { Gap } from '../../protocol/changes.ts';
import type { Change, GitChange } from '../checkpoints/entries.ts';
import type { PathState } from '../checkpoints/path-state.ts';
import type { Stamp } from '../checkpoints/stamp.ts';
import type { TreeLimits } from './limits.ts';
import type { Period } from './unsaved-folders.ts';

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
  /** Of a folder that is saved. */
  readonly names?: string[];
  readonly loan?: Loan;
  /** It is a database, or a journal of one. */
  readonly database?: boolean;
}

export type Nodes = Map<string, TreeNode>;

/** With `unsure`, it was moved here from a place that is not saved, or is a database that another program has open. */
export interface SeenChange extends Change {
  /** When, as far as the disk tells, in epoch ms. */
  at: number;
}

export interface SeenGitChange extends GitChange {
  at: number;
  /** The files beyond the tree whose entries in the index changed. */
  outside: string[];
}

/** What may differ from one look to the next. */
export interface Circumstances {
  dataBytes: number;
  /** The process groups of our own commands, which may have a database open. */
  ownGroups: number[];
}

export interface ScanRequest extends Circumstances {
  /** Only these paths, what is below them and the folders above them. Unset, the whole tree. */
  scope?: string[];
  /** Whether a watch is open. Otherwise the tree is only brought up to date. */
  watched: boolean;
  /** What happened at or below these paths is known already, and is left out. */
  known: string[];
}

export interface Scan {
  changes: SeenChange[];
  git: SeenGitChange[];
  /** Folders that are not saved, and too large to search now for changes in `period`. */
  unsearched: string[];
  period: Period;
  /** The tree differs from its saved index. */
  unsaved: boolean;
}

/** What a tree's thread does, as [argument, result]. */
export interface TreeMethods {
  /** False for a tree past its limits. */
  build: [Circumstances, boolean];
  /** Takes up the tree as a process that has died last saved it. */
  adopt: [string, boolean];
  scan: [ScanRequest, Scan];
  /** Call it once the last scan's changes are in their journals. */
  save: [undefined, void];
  /** Finishes what scans left unsearched. */
  search: [{ folders: string[]; periods: Period[] }, SeenChange[]];
  covers: [string, boolean];
  locked: [undefined, Gap[]];
  /** What is disposable or locked. */
  unsaved: [undefined, string[]];
}
