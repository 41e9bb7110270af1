import type { Entry, EntryOf, Step } from './entries.ts';
import { contentOf, type PathState } from './path-state.ts';

/** The bytes of a file, wherever they are. */
export class Content {
  readonly key: string;
  /** What it was made from. */
  readonly sources: Content[];
  readonly heirs: Content[] = [];

  constructor(key: string, sources: Content[]) {
    this.key = key;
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
  /** By bytes, the first file that had them. */
  readonly #contents = new Map<string, Content>();
  /** By bytes and path. Two files that were edited to the same bytes are still two files. */
  readonly #places = new Map<string, Content>();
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
    const place = `${key} ${path}`;
    const content = this.#places.get(place) ?? this.#contents.get(key) ?? this.#madeAt(path, state, vanished);
    this.#places.set(place, content);
    if (!this.#contents.has(key)) this.#contents.set(key, content);
    return content;
  }

  /** What went into the file at a path, and does not go into the one that this step puts there. */
  dropped({ path, from, to }: Step): Content[] {
    const staying = new Set(versionsOf(this.at(path, to)));
    return versionsOf(this.at(path, from))
      .filter((version) => !staying.has(version))
      .flatMap((version) => [version, ...version.sources.filter((source) => source instanceof Vanished)]);
  }

  #seeTogether(changes: EntryOf<'after'>[]): void {
    const present = new Set(changes.map(({ state }) => contentOf(state)));
    const departed = new Map<string, Content>();
    const gone: Content[] = [];
    for (const { path, state } of changes) {
      const last = this.#lastSeen.get(path);
      if (!last || last.key === contentOf(state)) continue;
      departed.set(last.key, last);
      if (contentOf(state) === undefined && !present.has(last.key)) gone.push(last);
    }
    const vanished = gone.length > 0 ? new Vanished('', gone) : undefined;
    for (const { path, state } of changes) {
      const key = contentOf(state) ?? '';
      const place = `${key} ${path}`;
      const isEdit = this.#lastSeen.get(path) !== undefined && !this.#places.has(place);
      const moved = departed.get(key);
      if (moved) this.#places.set(place, moved);
      else if (key && isEdit) this.#places.set(place, this.#madeAt(path, state, vanished));
      this.#lastSeen.set(path, this.at(path, state, vanished));
    }
  }

  #madeAt(path: string, state: PathState, vanished?: Vanished): Content {
    const sources = [this.#lastSeen.get(path), state?.kind === 'file' ? vanished : undefined];
    return new Content(
      contentOf(state) ?? '',
      sources.filter((source) => source !== undefined),
    );
  }
}

/** A content, the one that it was edited from, and so on. */
function versionsOf(latest: Content | undefined): Content[] {
  const versions: Content[] = [];
  for (let each = latest; each && !(each instanceof Vanished); each = each.sources[0]) versions.push(each);
  return versions;
}
