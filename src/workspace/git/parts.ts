/**
 * Git's state as named parts, each a string. A name is a path in Git's folder, and a value is
 *
 * - for `HEAD`, a ref and a worktree's `gitdir`: its text, wherever Git keeps it
 * - for `stash`: its entries, oldest first, each as a line of the reflog without the old id
 * - for the index: a digest of its entries, the hash of its bytes and its time
 * - for any other file: `file`, its hash, mode and size; or `link` and its target
 * - for `objects`: `damaged`, once a command has destroyed some that are needed
 */
export type GitState = Map<string, string>;
export type Value = string | null;

export interface Part {
  name: string;
  before: Value;
  after: Value;
}

/** `folder` is what all worktrees share. A linked one has its HEAD and index below `prefix`. */
export interface GitLocation {
  folder: string;
  prefix: string;
  top: string;
}

/**
 * - `position`: where the work stands. These go back together or not at all.
 * - `setting`: each goes back by itself.
 * - `record`: logs and leftovers. They go back with the rest where nobody has touched them, and are never a conflict.
 * - `mirror`: what a remote or another tool keeps here. Only its removal is taken back.
 * - `foreign`: another worktree's.
 */
export type Role = 'position' | 'stash' | 'setting' | 'record' | 'mirror' | 'foreign';

const OWN_POSITION =
  /^(HEAD|index|MERGE_(HEAD|MSG|MODE|AUTOSTASH)|SQUASH_MSG|(CHERRY_PICK|REVERT)_HEAD|BISECT_\w+|(rebase-merge|rebase-apply|sequencer|reftable|refs\/(bisect|rewritten|worktree))\/.+)$/;
const OWN_SETTING = /^(config\.worktree|info\/sparse-checkout|gitdir|commondir)$/;
const SHARED_POSITION =
  /^(refs\/(heads|tags|notes|replace|original)\/.+|refs\/stash|packed-refs|reftable\/.+|objects)$/;
const SHARED_SETTING =
  /^(config|shallow|description|hooks(\/.+)?|info\/(exclude|attributes|grafts)|objects\/info\/alternates)$/;
const SHARED_RECORD = /^(logs\/refs\/(heads|tags|notes)|rr-cache)\//;

export function roleOf(name: string, prefix: string): Role {
  if (name === 'stash') return 'stash';
  if (SHARED_POSITION.test(name)) return 'position';
  if (SHARED_SETTING.test(name)) return 'setting';
  if (SHARED_RECORD.test(name)) return 'record';
  if (!name.startsWith(prefix) || (prefix === '' && name.startsWith('worktrees/')))
    return /^(logs\/)?refs\//.test(name) ? 'mirror' : 'foreign';
  const own = name.slice(prefix.length);
  if (OWN_POSITION.test(own)) return 'position';
  if (OWN_SETTING.test(own)) return 'setting';
  return /^(logs\/)?refs\//.test(own) ? 'mirror' : 'record';
}

export function isIndex(name: string, prefix: string): boolean {
  return name === `${prefix}index`;
}

export function isText(name: string): boolean {
  return /^(refs\/.+|HEAD|worktrees\/[^/]+\/(HEAD|gitdir))$/.test(name);
}

/** Git rewrites its index whenever it has looked at the files, which is no change. */
export function sameValue(name: string, one: Value, other: Value): boolean {
  const isDigest = (value: Value): value is string => /(^|\/)index$/.test(name) && value?.indexOf(' ') === 64;
  return one === other || (isDigest(one) && isDigest(other) && one.slice(0, 64) === other.slice(0, 64));
}

/** The hash of a file's bytes, or the index's. */
export function blobOf(name: string, value: Value): string | undefined {
  if (isText(name) || name === 'stash' || name === 'packed-refs' || value?.startsWith('link ')) return undefined;
  return value?.split(' ')[1];
}

/** Whether going from one value of a log or a mirror to the other loses something. */
export function shrinks({ name, before, after }: Part): boolean {
  const sizeOf = (value: Value): number => (value === null ? -1 : Number(value.split(' ')[3] ?? 0));
  return /^(worktrees\/[^/]+\/)?(logs|refs)\/|^worktrees\/[^/]+\/gitdir$/.test(name) && sizeOf(after) < sizeOf(before);
}

/** The ref that a HEAD names, unless it is detached. */
export function branchOf(head: Value | undefined): string | undefined {
  return /^ref: (.+)/.exec(head ?? '')?.[1];
}

export function commitOf(state: GitState, headName: string): string | undefined {
  const head = state.get(headName);
  return asId(state.get(branchOf(head) ?? headName));
}

export function asId(value: Value | undefined): string | undefined {
  return /^([\da-f]{40}|[\da-f]{64})$/.test(value ?? '') ? value! : undefined;
}

export function stashesOf(value: Value | undefined): string[] {
  return value ? value.split('\n') : [];
}

export function stashId(entry: string): string {
  return entry.split(' ', 1)[0]!;
}

export function withParts(state: GitState, parts: Part[]): GitState {
  const next = new Map(state);
  for (const { name, after } of parts) {
    if (after === null) next.delete(name);
    else next.set(name, after);
  }
  return next;
}

export function partsBetween(before: GitState, after: GitState): Part[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .map((name) => ({ name, before: before.get(name) ?? null, after: after.get(name) ?? null }))
    .filter((part) => !sameValue(part.name, part.before, part.after));
}

/** What changed, in Git's own words: `HEAD`, the names of branches and tags, `index`, `stash` and so on. */
export function namesOfChanged(parts: Part[], prefix: string): string[] {
  const changed = parts.filter(({ name, before, after }) => !sameValue(name, before, after));
  if (changed.some(({ name, before, after }) => name === 'HEAD' && (before === null || after === null)))
    return ['.git'];
  const names = changed.flatMap((part) => {
    const role = roleOf(part.name, prefix);
    if (role !== 'position' && role !== 'stash' && role !== 'setting')
      return shrinks(part) ? (part.name.includes('logs/') ? 'reflog' : part.name.split('/', 2).join('/')) : [];
    const name = part.name.startsWith(prefix) ? part.name.slice(prefix.length) : part.name;
    return (
      operationOf(name) ?? /^refs\/(?:heads|tags)\/(.+)/.exec(name)?.[1] ?? name.replace(/^refs\//, '').split('/')[0]!
    );
  });
  return [...new Set(names)];
}

/** The command under way that this file belongs to. */
export function operationOf(name: string): string | undefined {
  if (/^(MERGE_|SQUASH_MSG)/.test(name)) return 'merge';
  if (/^(rebase-|refs\/rewritten)/.test(name)) return 'rebase';
  if (/^(CHERRY_PICK_HEAD|sequencer)/.test(name)) return 'cherry-pick';
  if (name === 'REVERT_HEAD') return 'revert';
  return /^(BISECT_|refs\/bisect)/.test(name) ? 'bisect' : undefined;
}
