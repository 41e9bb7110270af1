import { basename, join } from 'node:path';
import { setImmediate as nextTick } from 'node:timers/promises';
import fuzzysort, { type Prepared } from 'fuzzysort';
import type { Mention } from '../../protocol/panel-state.ts';
import { listFiles } from '../../system/search/list-files.ts';

const MAX_FILES = 500_000;
/** Entries that are prepared before the extension host gets a turn. */
const SLICE = 2000;

interface Entry {
  kind: 'file' | 'folder';
  root: string;
  relative: string;
  target: Prepared;
}

/** The files and folders of a workspace, ready for fuzzy search. */
export class FileIndex {
  readonly #entries: Entry[];

  private constructor(entries: Entry[]) {
    this.#entries = entries;
  }

  static async build(roots: string[], signal: AbortSignal): Promise<FileIndex> {
    const entries: Entry[] = [];
    for (const root of roots) {
      const prefix = roots.length > 1 ? `${basename(root)}/` : '';
      const folders = new Set<string>();
      const add = (kind: Entry['kind'], relative: string): void =>
        void entries.push({ kind, root, relative, target: fuzzysort.prepare(prefix + relative) });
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

  search(query: string, limit: number): Mention[] {
    const typed = query.replaceAll('\\', '/');
    const found = typed
      ? fuzzysort.go(typed, this.#entries, { key: 'target', limit, threshold: 0 }).map((result) => result.obj)
      : this.#entries
          .filter((entry) => !entry.relative.includes('/') && !entry.relative.startsWith('.'))
          .slice(0, limit);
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
}

function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}
