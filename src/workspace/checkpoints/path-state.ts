import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import type { GapReason } from '../../protocol/changes.ts';

/** What is at a path, or null for nothing. A mode is unset where it is not known, and then equals any. */
export type PathState =
  | null
  | { kind: 'file'; hash: string; mode?: number }
  | { kind: 'link'; target: string }
  | { kind: 'folder'; mode?: number }
  | Unkept;

/** Something of which no copy is kept. `version` only tells one from the next. */
export interface Unkept {
  kind: 'unkept';
  why: GapReason;
  version: string;
  folder?: boolean;
}

/** A larger file is never read whole, and counts as data. */
export const MAX_FILE_BYTES = 50 * 1024 * 1024;

export function hashOf(bytes: Uint8Array | string): string {
  return createHash('sha256').update(bytes).digest('hex');
}

const EMPTY = hashOf('');

/** What a file or a link can be known by at another path. Unset for what has nothing of the kind. */
export function contentOf(state: PathState): string | undefined {
  if (state?.kind === 'link') return `link ${state.target}`;
  return state?.kind === 'file' && state.hash !== EMPTY ? state.hash : undefined;
}

export function isFolderOrNothing(state: PathState): boolean {
  return state === null || state.kind === 'folder';
}

export function modeOf({ mode }: Pick<Stats, 'mode'>): number {
  return mode & 0o7777;
}

export function unkept(why: GapReason, stats?: Stats): Unkept {
  if (stats?.isDirectory()) return { kind: 'unkept', why, version: '', folder: true };
  return { kind: 'unkept', why, version: stats?.isFile() ? `${stats.size} ${stats.mtimeMs}` : '' };
}

export function sameState(one: PathState, other: PathState): boolean {
  if (one === null || other === null) return one === other;
  if (one.kind === 'link') return other.kind === 'link' && one.target === other.target;
  if (one.kind === 'unkept') return other.kind === 'unkept' && one.version === other.version;
  if (one.kind === 'folder') return other.kind === 'folder' && sameMode(one.mode, other.mode);
  return other.kind === 'file' && one.hash === other.hash && sameMode(one.mode, other.mode);
}

function sameMode(one: number | undefined, other: number | undefined): boolean {
  return one === undefined || other === undefined || one === other;
}
