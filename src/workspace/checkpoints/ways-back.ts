import type { Entry, EntryOf, Move } from './entries.ts';
import { hashOf, type PathState, sameState } from './path-state.ts';

const EMPTY = hashOf('');

/** A state of a path, with what is known of how it came about. */
interface Version {
  state: PathState;
  /** It holds work of someone else, which going back would lose. */
  mixed: boolean;
  /** The path where its bytes were before the chat moved them. */
  origin?: string;
  /** Groups of files that vanished as this one was written. Any of them may have been moved here and edited. */
  suspects?: string[][];
}

/** How one path gets back to where a stretch of the journal found it. */
export class WayBack {
  readonly path: string;
  target: PathState;
  /** What the chat last left there. */
  left: Version;
  #unfinished: EntryOf<'before'> | undefined;
  #broughtFrom: string[][] = [];
  /** A restore can bring any of these back, with all that was in it. */
  readonly #past: Version[] = [];

  constructor(path: string, target: PathState) {
    this.path = path;
    this.target = target;
    this.left = { state: target, mixed: false };
  }

  /** `broughtFrom` has the groups of paths from which a restore may be moving a file here. */
  begin(entry: EntryOf<'before'>, broughtFrom: string[][] = []): void {
    this.#settle(entry.state);
    if (!sameState(entry.state, this.left.state)) {
      // Where nothing of the chat's work was left, the way back now ends at the other's version.
      if (this.#isUndone()) this.target = entry.state;
      this.#arrive({ ...this.left, state: entry.state, mixed: true });
    }
    this.#unfinished = entry;
    this.#broughtFrom = broughtFrom;
  }

  finish(version: Version): void {
    const { state } = version;
    const restored = this.#unfinished?.restore !== undefined;
    this.#unfinished = undefined;
    if (restored) {
      const known = this.#past.findLast((each) => sameState(each.state, state)) ?? { state, mixed: false };
      const brought = state === null ? [] : this.#broughtFrom;
      return this.#arrive({ ...known, suspects: [...(known.suspects ?? []), ...brought] });
    }
    const origin = state === null ? undefined : (version.origin ?? this.left.origin);
    const suspects = state === null ? [] : [...new Set([this.left, version].flatMap((each) => each.suspects ?? []))];
    this.#arrive({ state, mixed: version.mixed || this.left.mixed, origin, suspects });
  }

  /** What going back means for a path that now has this state. Call it once, after the last entry. */
  judge(current: PathState): 'nothing' | 'safe' | 'conflict' {
    this.#settle(current);
    if (this.#isUndone() || sameState(current, this.target)) return 'nothing';
    return this.left.mixed || !sameState(current, this.left.state) ? 'conflict' : 'safe';
  }

  /** A change that a kill cut short either happened or did not, and what is there now tells which. */
  #settle(found: PathState): void {
    const entry = this.#unfinished;
    if (entry && !sameState(found, entry.state)) {
      if (entry.planned !== undefined && sameState(found, entry.planned)) this.finish({ state: found, mixed: false });
      else this.#arrive({ ...this.left, state: found, mixed: true });
    }
    this.#unfinished = undefined;
  }

  #arrive(version: Version): void {
    this.left = sameState(version.state, this.target) ? { state: version.state, mixed: false } : version;
    this.#past.push(this.left);
  }

  #isUndone(): boolean {
    return sameState(this.left.state, this.target);
  }
}

/** Restores are changes like any other, so every point in the journal stays reachable. */
export function waysBack(entries: Entry[]): WayBack[] {
  const ways = new Map<string, WayBack>();
  const partial = new Set(entries.flatMap((entry) => (entry.type === 'restore' && entry.partial ? entry.id : [])));
  /** By restore, and then by the path that it writes. */
  const sources = new Map<string | undefined, Map<string, string[][]>>();
  let together: EntryOf<'after'>[] = [];
  for (const [index, entry] of entries.entries()) {
    if (entry.type === 'restore') {
      sources.set(entry.id, sourcesByTarget(entry.moves ?? []));
    } else if (entry.type === 'before') {
      const way = ways.get(entry.path) ?? new WayBack(entry.path, entry.state);
      ways.set(entry.path, way);
      // What else is in the file stays in it, as after an edit.
      if (partial.has(entry.restore ?? '')) way.begin({ ...entry, restore: undefined });
      else way.begin(entry, sources.get(entry.restore)?.get(entry.path));
    } else if (entry.type === 'after' && ways.has(entry.path)) {
      together.push(entry);
    }
    if (together.length > 0 && entries[index + 1]?.type !== 'after') {
      finishTogether(together, ways);
      together = [];
    }
  }
  return [...ways.values()];
}

function sourcesByTarget(moves: Move[]): Map<string, string[][]> {
  const sources = new Map<string, string[][]>();
  for (const { from, to } of moves) for (const path of to) sources.set(path, [...(sources.get(path) ?? []), from]);
  return sources;
}

/** Among changes that were seen at once, bytes may have gone from one path to another, with someone else's work in them. */
function finishTogether(changes: EntryOf<'after'>[], ways: Map<string, WayBack>): void {
  const departed = new Map<string | undefined, (Version & { deleted: boolean })[]>();
  for (const { path, state } of changes) {
    const { left } = ways.get(path)!;
    const hash = contentOf(left.state);
    if (hash === undefined || hash === contentOf(state)) continue;
    if (!departed.has(hash)) departed.set(hash, []);
    departed.get(hash)!.push({ ...left, origin: left.origin ?? path, deleted: state === null });
  }
  const sources = changes.map(({ state }) => departed.get(contentOf(state))?.shift());
  // A file that was moved and edited in one go cannot be told from one that was deleted while another was made.
  const vanished = [...departed.values()].flat().filter(({ deleted }) => deleted);
  const mayHaveMoved = vanished.some(({ mixed }) => mixed);
  const origins = [
    ...new Set(vanished.flatMap(({ suspects = [] }) => suspects)),
    vanished.flatMap(({ origin }) => origin ?? []),
  ];
  for (const [index, { path, state, unsure = false }] of changes.entries()) {
    const way = ways.get(path)!;
    const source = sources[index];
    const carries = source ? source.mixed : mayHaveMoved && state?.kind === 'file';
    const suspects = source?.suspects ?? (state?.kind === 'file' && !source && vanished.length > 0 ? origins : []);
    way.finish({ state, mixed: unsure || carries, origin: source?.origin, suspects });
  }
}

/** Unset for what has nothing to be known by. */
function contentOf(state: PathState): string | undefined {
  if (state?.kind === 'link') return `link ${state.target}`;
  return state?.kind === 'file' && state.hash !== EMPTY ? state.hash : undefined;
}
