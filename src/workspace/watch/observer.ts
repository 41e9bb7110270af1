import { basename } from 'node:path';
import type { Gap } from '../../protocol/changes.ts';
import { isInside } from '../../system/paths.ts';
import { Serial } from '../../system/serial.ts';
import type { TreeLink } from '../tree/tree-link.ts';
import type { Scan, SeenChange } from '../tree/types.ts';
import type { Period } from '../tree/unsaved-folders.ts';
import type { Activity } from './activity.ts';
import { describeUnwatched, type Trees } from './trees.ts';

/** What one look found. */
export type Found = Pick<Scan, 'changes' | 'git'>;

/** The chat that a watch is for. */
export interface Watcher {
  readonly chatId: string;
  /** `title` is that of the call at work. */
  record(found: Found, title: string | undefined): void;
  /** These folders of a root may have changed inside, in this period. */
  searchLater(root: string, folders: string[], period: Period): void;
  /** Some of its work goes unwatched, for this reason. */
  miss(reason: string): void;
}

/** A stretch of time in which a chat may change any file in some folders. */
export interface Watch {
  readonly watcher: Watcher;
  title?: string;
  /** Whether a change at this time is the chat's work, as far as this watch can tell. */
  vouchesFor(at: number): boolean;
  /** What each look has found during the watch. */
  readonly looks: Found[];
}

interface Watched {
  link: TreeLink;
  watches: Set<Watch>;
  lookedAt: number;
}

/**
 * Tells whose work each change in a project is. It looks whenever a watch starts or ends, so all that one look finds
 * happened under the same watches. A change under the watches of two chats goes to both, as unsure.
 */
export class Observer {
  readonly #trees: Trees;
  readonly #activity: Activity;
  readonly #looks = new Serial();
  /** By real path, the folders that have a watch now. */
  readonly #watched = new Map<string, Watched>();
  /** Groups of paths that are being changed in a known way: by a file tool, a restore or the user's editor. */
  readonly #known = new Set<string[]>();

  constructor(trees: Trees, activity: Activity) {
    this.#trees = trees;
    this.#activity = activity;
  }

  /** It never fails: work that cannot be watched goes on, and its chat is told. */
  async start(watch: Watch, roots: string[], isWanted: () => boolean): Promise<void> {
    const links = await Promise.all(
      roots.map((root) =>
        this.#trees.prepare(root).catch((error) => watch.watcher.miss(describeUnwatched(root, error))),
      ),
    );
    await this.#looks.run(async () => {
      if (!isWanted()) return;
      const places = new Map(roots.flatMap((root, index) => this.#placeFor(root, links[index] ?? undefined)));
      const failures = await this.#look(places);
      for (const reason of failures.values()) watch.watcher.miss(reason);
      for (const [root, place] of places) {
        if (failures.has(root)) continue;
        place.watches.add(watch);
        this.#watched.set(root, place);
      }
      this.#publish(roots);
    });
  }

  /** Brings the watch's changes up to date. */
  async look(watch: Watch): Promise<void> {
    await this.#looks.run(() => this.#look(this.#placesOf(watch)));
  }

  end(watch: Watch): Promise<void> {
    return this.#looks.run(async () => {
      const places = this.#placesOf(watch);
      await this.#look(places);
      for (const [root, place] of places) {
        place.watches.delete(watch);
        if (place.watches.size === 0) this.#watched.delete(root);
      }
      this.#publish([...places.keys()]);
    });
  }

  /** Keeps what happens at these real paths out of every watch, until the result is called. */
  async setAside(paths: string[]): Promise<() => Promise<void>> {
    const look = (): Promise<unknown> => this.#look(this.#placesWith(paths), paths);
    await this.#looks.run(async () => {
      await look();
      this.#known.add(paths);
    });
    return () =>
      this.#looks.run(async () => {
        await look();
        this.#known.delete(paths);
      });
  }

  /** Keeps a change that has already happened at these real paths out of every watch. */
  async disown(paths: string[]): Promise<void> {
    this.#known.add(paths);
    await this.#looks.run(() => this.#look(this.#placesWith(paths), paths));
    this.#known.delete(paths);
  }

  /** Whether nothing would be lost if a command destroyed this path now. */
  async covers(root: string, path: string): Promise<boolean> {
    return (await this.#ask(root, [path], (link) => link.call('covers', path))) ?? false;
  }

  /** What could not be saved, as of the last look. Undefined where the folder is not watched at all. */
  locked(root: string): Promise<Gap[] | undefined> {
    return this.#ask(root, [], (link) => link.call('locked', undefined));
  }

  unsaved(root: string): Promise<string[] | undefined> {
    return this.#ask(root, [], (link) => link.call('unsaved', undefined));
  }

  async search(root: string, folders: string[], periods: Period[]): Promise<SeenChange[]> {
    return (await this.#trees.prepare(root)).call('search', { folders, periods });
  }

  async #ask<Answer>(
    root: string,
    scope: string[],
    question: (link: TreeLink) => Promise<Answer>,
  ): Promise<Answer | undefined> {
    const link = await this.#trees.prepare(root).catch(() => undefined);
    if (!link) return undefined;
    return this.#looks.run(async () => {
      const failures = await this.#look(new Map(this.#placeFor(root, link)), scope);
      return failures.size === 0 ? question(link) : undefined;
    });
  }

  #placeFor(root: string, link: TreeLink | undefined): [string, Watched][] {
    return link ? [[root, this.#watched.get(root) ?? { link, watches: new Set(), lookedAt: 0 }]] : [];
  }

  #placesOf(watch: Watch): Map<string, Watched> {
    return new Map([...this.#watched].filter(([, { watches }]) => watches.has(watch)));
  }

  #placesWith(paths: string[]): Map<string, Watched> {
    // Git's folder may lie above a root, or anywhere.
    const concerns = (root: string, path: string): boolean => isInside(root, path) || basename(path) === '.git';
    return new Map([...this.#watched].filter(([root]) => paths.some((path) => concerns(root, path))));
  }

  /** Returns, by folder, why a look failed. */
  async #look(places: Map<string, Watched>, scope?: string[]): Promise<Map<string, string>> {
    const failures = new Map<string, string>();
    // One folder may lie inside another, and a chat must hear of each change once.
    const told = new Map<Watcher, Set<string>>();
    for (const [root, place] of places) {
      try {
        await this.#lookAt(root, place, scope, told);
      } catch (error) {
        const reason = describeUnwatched(root, error);
        failures.set(root, reason);
        this.#watched.delete(root);
        for (const { watcher } of place.watches) watcher.miss(reason);
      }
    }
    return failures;
  }

  async #lookAt(
    root: string,
    place: Watched,
    scope: string[] | undefined,
    told: Map<Watcher, Set<string>>,
  ): Promise<void> {
    const { link, watches, lookedAt: since } = place;
    const watchers = new Set([...watches].map(({ watcher }) => watcher));
    if (!scope) place.lookedAt = Date.now();
    const scan = await this.#trees.scan(root, link, {
      scope,
      watched: watches.size > 0,
      known: [...this.#known].flat(),
    });
    const elsewhere = scan.changes.length + scan.git.length > 0 && this.#activity.othersActive(root, since);

    for (const watcher of watchers) {
      const own = [...watches].filter((watch) => watch.watcher === watcher);
      const heard = told.get(watcher) ?? new Set<string>();
      const rivals = this.#rootsWatchedByOthers(watcher);
      const isUnsure = (at: number, isShared: (rival: string) => boolean): true | undefined =>
        elsewhere || rivals.some(isShared) || !own.some((watch) => watch.vouchesFor(at)) || undefined;
      const found: Found = {
        changes: scan.changes
          .filter(({ path }) => !heard.has(path))
          .map((each) => ({
            ...each,
            unsure: each.unsure || isUnsure(each.at, (rival) => isInside(rival, each.path)),
          })),
        git: scan.git
          .filter(({ folder }) => !heard.has(folder))
          .map((each) => ({
            ...each,
            unsure: isUnsure(each.at, (rival) => isInside(rival, each.top) || isInside(each.top, rival)),
          })),
      };
      told.set(
        watcher,
        new Set([...heard, ...found.changes.map(({ path }) => path), ...found.git.map(({ folder }) => folder)]),
      );
      for (const watch of own) watch.looks.push(found);
      watcher.record(found, own.findLast(({ title }) => title)?.title);
      watcher.searchLater(root, scan.unsearched, scan.period);
    }
    if (scan.unsaved) await link.call('save', undefined);
  }

  #rootsWatchedByOthers(watcher: Watcher): string[] {
    const hasOther = ({ watches }: Watched): boolean => [...watches].some((watch) => watch.watcher !== watcher);
    return [...this.#watched].flatMap(([root, place]) => (hasOther(place) ? [root] : []));
  }

  #publish(roots: string[]): void {
    const byChat = new Map<string, Set<string>>();
    for (const [root, { watches }] of this.#watched) {
      for (const { watcher } of watches)
        byChat.set(watcher.chatId, (byChat.get(watcher.chatId) ?? new Set<string>()).add(root));
    }
    this.#activity.publish(
      roots,
      [...byChat].map(([chatId, watched]) => ({ chatId, roots: [...watched] })),
    );
  }
}
