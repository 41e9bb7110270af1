import { t } from '@vscode/l10n';
import { randomUUID } from 'node:crypto';
import { basename, dirname, join } from 'node:path';
import type { Gap, Observed } from '../../protocol/changes.ts';
import { Emitter } from '../../system/emitter.ts';
import { errorText } from '../../system/errors.ts';
import { isInside } from '../../system/paths.ts';
import type { ChatFolders } from '../chat-folders.ts';
import type { Caveat } from '../checkpoints/entries.ts';
import type { Journal } from '../checkpoints/journal.ts';
import { sumUp } from '../checkpoints/preview.ts';
import { realPath } from '../files/real-path.ts';
import type { SharedParts } from '../shared-parts.ts';
import { lockForWriting, type Unlock, whileWriting } from '../store/lock.ts';
import { keepReserve } from '../store/room.ts';
import type { Period } from '../tree/unsaved-folders.ts';
import type { Found, Watch, Watcher } from './observer.ts';
import { describeUnwatched } from './trees.ts';
import { operationOf } from './recovery.ts';

/** The request to the model gets the processor first. */
const HEAD_START_MS = 250;

export interface OpenWatch {
  /** Records what has changed so far, so that the work of the call with this title is not mixed with it. */
  look(title?: string): Promise<void>;
  /** What has changed since the watch began, or since the last call. */
  collect(): Promise<Observed>;
  /** Gives what `collect` would. */
  end(): Promise<Observed>;
}

/** Puts into one chat's journal what its commands, its MCP tools or its agent's own process do to the project. */
export class ChatWatcher implements Watcher {
  /** Sentences for the user, each once. */
  readonly noticed = new Emitter<string>();
  readonly chatId: string;
  /** Whether a program of this chat runs that is none of its commands, such as one in the debugger. */
  runsElsewhere: () => boolean = () => false;
  /** Settles once the project is whole. A worktree gets its dependencies while the model thinks. */
  ready: () => Promise<unknown> | undefined = () => undefined;
  readonly #journal: Journal;
  readonly #parts: SharedParts;
  readonly #folders: () => Promise<ChatFolders>;
  /** Each holds the store's lock, so that no sweep takes what a running command may yet destroy. */
  readonly #open = new Map<Watch, Promise<Unlock>>();
  readonly #named = new Map<string, OpenWatch>();
  readonly #ending = new Set<Promise<void>>();
  readonly #noticed = new Set<string>();
  /** By root, the folders that are not saved and were too large to search after each command. */
  readonly #unsearched = new Map<string, { folders: Set<string>; periods: Period[] }>();
  /** The caveats that the journal has for this message. */
  readonly #noted = new Set<string>();
  #inTurn = false;
  #preparing: NodeJS.Timeout | undefined;
  #background: Watch | undefined;

  constructor(chatId: string, journal: Journal, parts: SharedParts, folders: () => Promise<ChatFolders>) {
    this.chatId = chatId;
    this.#journal = journal;
    this.#parts = parts;
    this.#folders = folders;
  }

  /** The first look at the project begins here, while the model thinks. */
  beginTurn(): void {
    this.#inTurn = true;
    this.#noted.clear();
    this.#preparing = setTimeout(() => this.prepare(), HEAD_START_MS);
    void this.#watchBackground();
  }

  prepare(): void {
    // A folder that cannot be watched is reported when a watch needs it.
    const prepareAll = ({ real }: ChatFolders): unknown =>
      Promise.all(real.map((root) => this.#parts.trees.prepare(root)));
    this.#folders()
      .then(prepareAll)
      .catch(() => {});
  }

  /** Ends every watch, those of calls that Stop has abandoned too. */
  async endTurn(): Promise<void> {
    this.#inTurn = false;
    this.#background = undefined;
    clearTimeout(this.#preparing);
    this.#named.clear();
    await Promise.all([...this.#ending, ...[...this.#open.keys()].map((watch) => this.#end(watch))]);
    if (this.#unsearched.size > 0) void this.#finishLater(this.#searchRest());
  }

  /** Settles when the journal has all that the watches which have ended found. */
  async settled(): Promise<void> {
    await Promise.all(this.#ending);
  }

  /** Once this has settled, whatever changes is the chat's. A change that it does not vouch for will be a conflict. */
  async watch(vouchesFor: Watch['vouchesFor'] = () => true, title?: string): Promise<OpenWatch> {
    const watch: Watch = { watcher: this, title, vouchesFor, looks: [] };
    await this.#start(watch);
    const take = async (): Promise<Observed> => {
      const looks = watch.looks.splice(0);
      const [changes, git] = [looks.flatMap((look) => look.changes), looks.flatMap((look) => look.git)];
      return changes.length + git.length === 0 ? { changes: [], total: 0 } : sumUp(changes, git, await this.#folders());
    };
    return {
      look: async (next) => {
        await this.#parts.observer.look(watch);
        watch.title = next;
      },
      collect: () => this.#parts.observer.look(watch).then(take),
      end: async () => {
        await this.#watchBackground();
        await this.#end(watch);
        return take();
      },
    };
  }

  /** The same, for an agent that names a watch in a later request. */
  async startById(title?: string): Promise<string> {
    const watchId = randomUUID();
    this.#named.set(watchId, await this.watch(undefined, title));
    return watchId;
  }

  async endById(watchId: string): Promise<Observed> {
    const watch = this.#named.get(watchId);
    this.#named.delete(watchId);
    // The end of its turn may have closed it.
    return watch ? watch.end() : { changes: [], total: 0 };
  }

  /** The real paths that undo could not save. A whole folder is among them if it is not watched at all. */
  async locked(): Promise<Gap[]> {
    const { sessions, observer } = this.#parts;
    const ofRoot = async (root: string): Promise<Gap[]> =>
      (await observer.locked(root)) ?? [{ path: root, why: 'large' }];
    const { real } = await this.#folders();
    return (await this.#patiently(whileWriting(sessions, () => Promise.all(real.map(ofRoot))))).flat();
  }

  /** Whether nothing would be lost if a command destroyed this path: all there is saved or disposable. */
  async covers(given: string): Promise<boolean> {
    const path = join(await realPath(dirname(given)), basename(given));
    const { real } = await this.#folders();
    const root = real.toSorted((a, b) => b.length - a.length).find((each) => isInside(each, path));
    return (
      root !== undefined &&
      this.#patiently(whileWriting(this.#parts.sessions, () => this.#parts.observer.covers(root, path)))
    );
  }

  record(found: Found, title: string | undefined): void {
    if (found.changes.length + found.git.length === 0) return;
    this.#journal.append([operationOf(found, title)]);
    this.#parts.announce();
  }

  searchLater(root: string, folders: string[], period: Period): void {
    if (folders.length === 0) return;
    const known = this.#unsearched.get(root);
    this.#unsearched.set(root, {
      folders: new Set([...(known?.folders ?? []), ...folders]),
      periods: [...(known?.periods ?? []), period],
    });
  }

  miss(reason: string): void {
    this.note('unwatched');
    this.#tell(reason);
  }

  note(about: Caveat): void {
    try {
      if (!this.#noted.has(about)) this.#journal.append([{ type: 'caveat', about }]);
      this.#noted.add(about);
    } catch {
      // A full disk must not stop the command that would free it.
    }
  }

  #tell(sentence: string): void {
    if (this.#noticed.has(sentence)) return;
    this.#noticed.add(sentence);
    this.noticed.fire(sentence);
  }

  /** A look is never given up, since what it would have found is then lost. The user hears why they wait. */
  #patiently<Result>(look: Promise<Result>): Promise<Result> {
    const sentence = t(
      'Undo is taking long to look at the project, and the chat waits for it. To speed it up, list large generated folders in .gitignore.',
    );
    const timer = setTimeout(() => this.#tell(sentence), this.#parts.limits.waitMs);
    return look.finally(() => clearTimeout(timer));
  }

  /** A command that outlives its call can change files at any moment of the turn, but so can the user. */
  async #watchBackground(): Promise<void> {
    if (!this.#inTurn || this.#background) return;
    if (!this.#parts.commands.anyAlive(this.chatId) && !this.runsElsewhere()) return;
    this.#background = { watcher: this, vouchesFor: () => false, looks: [] };
    await this.#start(this.#background);
  }

  async #start(watch: Watch): Promise<void> {
    const locked = lockForWriting(this.#parts.sessions);
    this.#open.set(watch, locked);
    try {
      await Promise.all([locked, this.ready()]);
      keepReserve(this.#parts.sessions);
      const { real } = await this.#folders();
      await this.#patiently(this.#parts.observer.start(watch, real, () => this.#open.has(watch)));
    } catch (error) {
      this.miss(errorText(error));
    }
  }

  /** It does not wait for a first look that is still under way. */
  async #end(watch: Watch): Promise<void> {
    const locked = this.#open.get(watch);
    if (!locked) return;
    this.#open.delete(watch);
    await this.#finishLater(
      this.#patiently(this.#parts.observer.end(watch)).finally(() => locked.then((unlock) => unlock())),
    );
  }

  #finishLater(work: Promise<void>): Promise<void> {
    this.#ending.add(work);
    return work.finally(() => this.#ending.delete(work));
  }

  async #searchRest(): Promise<void> {
    const all = [...this.#unsearched];
    this.#unsearched.clear();
    for (const [root, { folders, periods }] of all) {
      try {
        this.record({ changes: await this.#parts.observer.search(root, [...folders], periods), git: [] }, undefined);
      } catch (error) {
        this.miss(describeUnwatched(root, error));
      }
    }
  }
}
