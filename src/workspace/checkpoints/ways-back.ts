import { addTo } from '../../system/lists.ts';
import type { Entry, EntryOf } from './entries.ts';
import { contentOf, isFolderOrNothing, type PathState, sameState } from './path-state.ts';

/** A state of a path, with what is known of how it came about. */
interface Version {
  state: PathState;
  /** It holds work of someone else, which going back would lose. */
  mixed: boolean;
  /** The path where its bytes were before the chat moved them. */
  origin?: string;
}

/** How one path gets back to where a stretch of the journal found it. */
export class WayBack {
  readonly path: string;
  target: PathState;
  /** What the chat last left there. */
  left: Version;
  /** Files that were back in this place when someone else took them away. */
  readonly takenAway: PathState[] = [];
  #unfinished: EntryOf<'before'> | undefined;
  /** A restore can bring any of these back, with all that was in it. */
  readonly #past: Version[] = [];

  constructor(path: string, target: PathState) {
    this.path = path;
    this.target = target;
    this.left = { state: target, mixed: false };
  }

  begin(entry: EntryOf<'before'>): void {
    this.#settle(entry.state);
    if (!sameState(entry.state, this.left.state)) {
      // Where nothing of the chat's work was left, the way back now ends at the other's version.
      if (this.#isUndone()) this.#giveWayTo(entry.state);
      this.#arrive({ ...this.left, state: entry.state, mixed: true });
    }
    this.#unfinished = entry;
  }

  finish(version: Version): void {
    const { state } = version;
    const restored = this.#unfinished?.restore !== undefined;
    this.#unfinished = undefined;
    if (restored)
      return this.#arrive(this.#past.findLast((each) => sameState(each.state, state)) ?? { state, mixed: false });
    const origin = state === null ? undefined : (version.origin ?? this.left.origin);
    // Someone else's file that only passed through a folder's place has left nothing there.
    const passedThrough = [this.target, state].every(isFolderOrNothing) && !isFolderOrNothing(this.left.state);
    this.#arrive({ state, mixed: version.mixed || (this.left.mixed && !passedThrough), origin });
  }

  /** What going back means for a path that now has this state. Call it once, after the last entry. */
  judge(current: PathState): 'nothing' | 'safe' | 'conflict' {
    this.#settle(current);
    if (this.#isUndone()) this.#giveWayTo(current);
    if (sameState(current, this.target)) return 'nothing';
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

  #giveWayTo(state: PathState): void {
    if (isFolderOrNothing(state) && !isFolderOrNothing(this.target)) this.takenAway.push(this.target);
    this.target = state;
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
  let together: EntryOf<'after'>[] = [];
  for (const [index, entry] of entries.entries()) {
    if (entry.type === 'before') {
      const way = ways.get(entry.path) ?? new WayBack(entry.path, entry.state);
      ways.set(entry.path, way);
      // What else is in the file stays in it, as after an edit.
      way.begin(partial.has(entry.restore ?? '') ? { ...entry, restore: undefined } : entry);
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

/** Among changes that were seen at once, bytes may have gone from one path to another, with someone else's work in them. */
function finishTogether(changes: EntryOf<'after'>[], ways: Map<string, WayBack>): void {
  const departed = new Map<string | undefined, (Version & { deleted: boolean })[]>();
  for (const { path, state } of changes) {
    const { left } = ways.get(path)!;
    const hash = contentOf(left.state);
    if (hash === undefined || hash === contentOf(state)) continue;
    addTo(departed, hash, { ...left, origin: left.origin ?? path, deleted: state === null });
  }
  const sources = changes.map(({ state }) => departed.get(contentOf(state))?.shift());
  // A file that was moved and edited in one go cannot be told from one that was deleted while another was made.
  const mayHaveMoved = [...departed.values()].flat().some(({ deleted, mixed }) => deleted && mixed);
  for (const [index, { path, state, unsure = false }] of changes.entries()) {
    const way = ways.get(path)!;
    const source = sources[index];
    const carries = source ? source.mixed : mayHaveMoved && state?.kind === 'file';
    way.finish({ state, mixed: unsure || carries, origin: source?.origin });
  }
}
