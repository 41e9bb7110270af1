/** What happened to a path. Paths are absolute, and spelled as the workspace folder is. */
export interface PathChange {
  path: string;
  kind: 'created' | 'changed' | 'deleted' | 'moved';
  /** With `moved`, where it was. */
  from?: string;
  folder?: boolean;
}

/** What a command or another tool did to the project. */
export interface Observed {
  /** At most `MAX_REPORTED_CHANGES`. */
  changes: PathChange[];
  /** How many there are in all. */
  total: number;
}

export const MAX_REPORTED_CHANGES = 200;

/** The user took changes back, or took that back. */
export interface RestoreReport {
  /** A report that is sent twice counts once. */
  id: string;
  action: 'revert' | 'rewind' | 'undo';
  /** Every path that the restore changed. */
  paths: string[];
  /** All paths that still differ from how the chat found them. */
  stillChanged: string[];
}

const NAMED_PATHS = 40;

/** For the model. */
export function describeRestore({ action, paths, stillChanged }: Omit<RestoreReport, 'id'>): string {
  const inPart = paths.length === 1 && stillChanged.includes(paths[0]!);
  const deed = {
    revert: inPart
      ? 'The user reverted one of your changes to this file, and kept the rest'
      : 'The user reverted your changes to these files, so that work is no longer there',
    rewind: 'The user restored these files to how they were before an earlier message, so later work on them is gone',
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
