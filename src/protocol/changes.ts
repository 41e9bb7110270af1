/** What happened to a path. Paths are absolute, and spelled as the workspace folder is. */
export interface PathChange {
  path: string;
  kind: 'created' | 'changed' | 'deleted' | 'moved';
  /** With `moved`, where it was. */
  from?: string;
  folder?: boolean;
}

export const GAP_REASONS = [
  'disposable',
  'large',
  'budget',
  'no_room',
  'in_use',
  'repository',
  'server_data',
  'special',
  'unreadable',
  'lost',
  'outside',
  'ignored',
] as const;
/** Why undo does not cover a path. `docs/undo.md` explains each. Only journals of release 0.2.0 have `ignored`. */
export type GapReason = (typeof GAP_REASONS)[number];

/** A path that changed, and that undo cannot bring back. */
export interface Gap {
  path: string;
  why: GapReason;
  /** For a disposable path, the command that makes it again. */
  remedy?: string;
}

/** False for what can be made again, and for what is not known to have changed. */
export function isLoss({ why }: Gap): boolean {
  return why !== 'disposable' && why !== 'ignored';
}

/** What a command or another tool did to the project. */
export interface Observed {
  /** At most `MAX_REPORTED_CHANGES`. */
  changes: PathChange[];
  /** How many there are in all. */
  total: number;
  /** At most `MAX_REPORTED_CHANGES` too. */
  gaps?: Gap[];
  /** What changed of Git's state, such as `HEAD` or a branch's name. */
  git?: string[];
}

export function isNews({ total, gaps = [], git = [] }: Observed): boolean {
  return total + gaps.length + git.length > 0;
}

export const MAX_REPORTED_CHANGES = 200;

/** The user took changes back, or took that back. */
export interface RestoreReport {
  /** A report that is sent twice counts once. */
  id: string;
  action: 'revert' | 'rewind' | 'undo';
  /** Every path that the restore changed. Git's folder stands for Git's state. */
  paths: string[];
  /** All paths that still differ from how the chat found them. */
  stillChanged: string[];
}

const NAMED_PATHS = 40;
const GIT_FOLDER = /[\\/]\.git([\\/]|$)/;

/** For the model. */
export function describeRestore(report: Omit<RestoreReport, 'id'>): string {
  const paths = report.paths.filter((path) => !GIT_FOLDER.test(path));
  const git = "The user restored Git's state (HEAD, branches, index and stash). Run git status before you rely on it.";
  const sentences = [
    paths.length > 0 && describeFiles({ ...report, paths }),
    paths.length < report.paths.length && git,
  ];
  return sentences.filter(Boolean).join(' ');
}

function describeFiles({ action, paths, stillChanged }: Omit<RestoreReport, 'id'>): string {
  const inPart = paths.length === 1 && stillChanged.includes(paths[0]!);
  const deed = {
    revert: inPart
      ? 'The user reverted one of your changes to this file, and kept the rest'
      : 'The user reverted your changes to these files, so that work is no longer there',
    rewind: 'The user restored these files to how they were at an earlier point, so later work on them is gone',
    undo: 'The user undid their last restore, so your changes to these files are back',
  }[action];
  const more = paths.length > NAMED_PATHS ? ` and ${paths.length - NAMED_PATHS} more` : '';
  return `${deed}: ${paths.slice(0, NAMED_PATHS).join(', ')}${more}. Read a file again before you rely on it or edit it.`;
}

/** A row of a chat's changed files. */
export interface ChangedFile extends PathChange {
  added: number;
  removed: number;
}

/** One operation of a chat's history. */
export interface TimelineRow extends Observed {
  id: string;
  action: 'edit' | 'command' | 'apply' | 'revert' | 'rewind' | 'undo';
  /** Of the call, such as a command line. */
  title?: string;
  /** In epoch ms. */
  at?: number;
  /** The user's message that it came after, and its first words. */
  messageId?: string;
  message?: string;
  /** It is an Apply of the chat's worktree, or the restore of one. */
  inCheckout?: boolean;
}

export interface TimelinePage {
  chatKey: string;
  /** Newest first. */
  rows: TimelineRow[];
  /** How many older ones there are. */
  earlier: number;
}
