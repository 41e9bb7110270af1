import { win32 } from 'node:path';

export interface Argument {
  /** Without its quotes. An expansion stands as it was written. */
  value: string;
  /** The shell works out the real value: a variable, a substitution, a glob or braces. */
  dynamic: boolean;
  /** Where only globs and braces make it dynamic: each word that the braces give. */
  globs?: Glob[];
}

export interface Glob {
  /** What the program gets if nothing matches. */
  literal: string;
  /** The same with `ANY_TEXT` and `ANY_CHARACTER` for its wildcards. */
  pattern: string;
}

export const ANY_TEXT = '\u0001';
export const ANY_CHARACTER = '\u0002';

/** One simple command of a line. */
export interface Part {
  /** Its `NAME=value` prefixes. */
  assignments: Argument[];
  words: Argument[];
  /** Where it runs, if every `cd` before it succeeds. Undefined after a `cd` to an unknown place. */
  cwd: string | undefined;
}

export interface Redirect {
  writes: boolean;
  /** It empties the file first. */
  overwrites?: boolean;
  target: Argument;
  cwd: string | undefined;
}

export interface Analysis {
  /** The commands that the shell itself runs, those in substitutions included. */
  parts: Part[];
  /** Commands that the parts may run in turn, as `sudo` and `bash -c` do. They can forbid a line, but never allow it. */
  wrapped: Part[];
  redirects: Redirect[];
  /** Something in the line is beyond this analysis, so `parts` may not be all that it does. */
  opaque: boolean;
  /** It is nested beyond the limits, so not even the worst commands can be ruled out. */
  tooDeep: boolean;
  /** It runs a program that is encoded, and so cannot be read. */
  encoded: boolean;
  forkBomb: boolean;
}

/** `/bin/RM.exe` is `rm`. */
export function programOf({ words }: Pick<Part, 'words'>): string {
  return win32
    .basename(words[0]?.value ?? '')
    .toLowerCase()
    .replace(/\.(exe|cmd|bat|com)$/, '');
}

export function movesFolder(part: Part): boolean {
  return ['cd', 'chdir', 'pushd', 'sl', 'set-location'].includes(programOf(part));
}

export function argumentsOf({ words }: Pick<Part, 'words'>): string[] {
  return words.slice(1).map((word) => word.value);
}

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.split(/\s+/));
}
