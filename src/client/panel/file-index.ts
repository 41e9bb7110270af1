import { basename, join, relative as relativeTo, sep } from 'node:path';
import { setImmediate as nextTick } from 'node:timers/promises';
import fuzzysort, { type Prepared } from 'fuzzysort';
import type { Mention } from '../../protocol/panel-state.ts';
import { listFiles } from '../../system/search/list-files.ts';

const MAX_FILES = 500_000;
/** Entries that are prepared before the extension host gets a turn. */
const SLICE = 2000;
/** The best fuzzy matches, among which names are then put first. */
const CANDIDATES = 100;

interface Entry {
  kind: 'file' | 'folder';
  root: string;
  relative: string;
  /** In lower case. */
  name: string;
  target: Prepared;
}

/** The files and folders of a workspace, ready for fuzzy search. */
export class FileIndex {
  readonly #entries: Entry[];
  /** By workspace folder, then by relative path. */
  readonly #byPath = new Map<string, Map<string, Entry>>();

  private constructor(entries: Entry[]) {
    this.#entries = entries;
    for (const entry of entries) {
      if (!this.#byPath.has(entry.root)) this.#byPath.set(entry.root, new Map());
      this.#byPath.get(entry.root)!.set(entry.relative, entry);
    }
  }

  static async build(roots: string[], signal: AbortSignal): Promise<FileIndex> {
    const entries: Entry[] = [];
    for (const root of roots) {
      const prefix = roots.length > 1 ? `${basename(root)}/` : '';
      const folders = new Set<string>();
      const add = (kind: Entry['kind'], relative: string): void =>
        void entries.push({
          kind,
          root,
          relative,
          name: basename(relative).toLowerCase(),
          target: fuzzysort.prepare(prefix + relative),
        });
      let files = 0;
      for await (const relative of listFiles({ folder: root, signal })) {
        add('file', relative);
        for (let folder = parentOf(relative); folder && !folders.has(folder); folder = parentOf(folder)) {
          folders.add(folder);
          add('folder', folder);
        }
        if (++files === MAX_FILES) break;
        if (files % SLICE === 0) await nextTick();
      }
    }
    return new FileIndex(entries);
  }

  /** Matches in a name come before those in its folders. Within each group, `recent` paths come first, in their order. */
  search(query: string, limit: number, recent: string[] = []): Mention[] {
    const typed = query.replaceAll('\\', '/');
    const favourites = recent.flatMap((path) => this.#entryAt(path) ?? []);
    const ranked = typed ? this.#rank(typed, limit, favourites) : [...favourites, ...this.#topLevel()];
    const found = [...new Set(ranked)].slice(0, limit);
    return found.map(({ kind, root, relative, target }) => ({
      kind,
      path: join(root, relative),
      label: basename(relative),
      detail: parentOf(target.target),
    }));
  }

  /** The files that a partial path such as `util/a.ts` may mean. */
  endingIn(path: string): string[] {
    const tail = `/${path.replaceAll('\\', '/').replace(/^\.\//, '')}`;
    return this.#entries
      .filter((entry) => `/${entry.target.target}`.endsWith(tail))
      .map((entry) => join(entry.root, entry.relative));
  }

  #rank(typed: string, limit: number, favourites: Entry[]): Entry[] {
    const lower = typed.toLowerCase();
    const holdsText = (entry: Entry): boolean => entry.name.includes(lower);
    const named = [...favourites.filter(holdsText), ...closestNames(this.#entries, lower, limit)];
    if (new Set(named).size >= limit) return named;

    const match = (entries: Entry[]): Entry[] =>
      fuzzysort.go(typed, entries, { key: 'target', limit: CANDIDATES, threshold: 0 }).map((result) => result.obj);
    const matching = new Set(match(favourites));
    const loose = [...favourites.filter((entry) => matching.has(entry)), ...match(this.#entries)];
    return [...named, ...loose.filter((entry) => fuzzysort.single(lower, entry.name)), ...loose];
  }

  #topLevel(): Entry[] {
    return this.#entries.filter((entry) => !entry.relative.includes('/') && !entry.relative.startsWith('.'));
  }

  #entryAt(path: string): Entry | undefined {
    const found = [...this.#byPath].map(([root, entries]) => entries.get(relativeTo(root, path).replaceAll(sep, '/')));
    return found.find(Boolean);
  }
}

/** The names that hold the text: those that begin with it, then the shortest before their ending, then the least deep. */
function closestNames(entries: Entry[], text: string, limit: number): Entry[] {
  const best: { entry: Entry; distance: number }[] = [];
  for (const entry of entries) {
    const at = entry.name.indexOf(text);
    if (at < 0) continue;
    const dot = entry.name.lastIndexOf('.');
    const stemChars = dot > 0 ? dot : entry.name.length;
    const distance = (at > 0 ? 1e7 : 0) + stemChars * 1e4 + entry.relative.length;
    if (best.length === limit && distance >= best.at(-1)!.distance) continue;
    best.splice(best.findLastIndex((each) => each.distance <= distance) + 1, 0, { entry, distance });
    if (best.length > limit) best.pop();
  }
  return best.map(({ entry }) => entry);
}

function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}
