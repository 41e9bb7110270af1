import type { Entry, EntryOf, Step } from './entries.ts';
import { contentOf, type PathState } from './path-state.ts';

/** The bytes of a file, wherever they are. */
export class Content {
  /** What it was made from. */
  readonly sources: Content[];
  readonly heirs: Content[] = [];

  constructor(sources: Content[]) {
    this.sources = sources;
    for (const source of sources) source.heirs.push(this);
  }
}

/** All files that one command deleted. Any file that it wrote may be one of them, moved and edited. */
export class Vanished extends Content {}

/**
 * Which contents were made from which, in all of a chat's journal.
 *
 * It goes by bytes and not by paths, so it holds through any moves and restores, also from before the point that a rewind goes back to.
 */
export class Lineage {
  readonly #contents = new Map<string, Content>();
  /** By path. */
  readonly #lastSeen = new Map<string, Content | undefined>();

  constructor(entries: Entry[]) {
    let together: EntryOf<'after'>[] = [];
    for (const [index, entry] of entries.entries()) {
      if (entry.type === 'before') this.#lastSeen.set(entry.path, this.at(entry.path, entry.state));
      if (entry.type !== 'after') continue;
      together.push(entry);
      if (entries[index + 1]?.type === 'after') continue;
      this.#seeTogether(together);
      together = [];
    }
  }

  /** New bytes count as an edit of what was last at their path. */
  at(path: string, state: PathState, vanished?: Vanished): Content | undefined {
    const key = contentOf(state);
    if (key === undefined) return undefined;
    if (!this.#contents.has(key)) {
      const sources = [this.#lastSeen.get(path), state?.kind === 'file' ? vanished : undefined];
      this.#contents.set(key, new Content(sources.filter((source) => source !== undefined)));
    }
    return this.#contents.get(key);
  }

  /** What went into the file at a path, and does not go into the one that this step puts there. */
  dropped({ path, from, to }: Step): Content[] {
    const staying = new Set(versionsOf(this.at(path, to)));
    return versionsOf(this.at(path, from))
      .filter((version) => !staying.has(version))
      .flatMap((version) => [version, ...version.sources.filter((source) => source instanceof Vanished)]);
  }

  #seeTogether(changes: EntryOf<'after'>[]): void {
    const present = new Set(changes.map(({ state }) => this.#contents.get(contentOf(state) ?? '')));
    const gone = changes
      .flatMap(({ path, state }) => (contentOf(state) === undefined ? (this.#lastSeen.get(path) ?? []) : []))
      .filter((content) => !present.has(content));
    const vanished = gone.length > 0 ? new Vanished(gone) : undefined;
    for (const { path, state } of changes) this.#lastSeen.set(path, this.at(path, state, vanished));
  }
}

/** A content, the one that it was edited from, and so on. */
function versionsOf(latest: Content | undefined): Content[] {
  const versions: Content[] = [];
  for (let each = latest; each && !(each instanceof Vanished); each = each.sources[0]) versions.push(each);
  return versions;
}
