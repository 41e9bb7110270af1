import { t } from '@vscode/l10n';
import { randomUUID } from 'node:crypto';
import { basename, dirname, join } from 'node:path';
import type { Observed } from '../../protocol/changes.ts';
import { Emitter } from '../../system/emitter.ts';
import { errorText } from '../../system/errors.ts';
import { isInside } from '../../system/paths.ts';
import type { ChatFolders } from '../chat-folders.ts';
import type { Caveat, Entry } from '../checkpoints/entries.ts';
import type { Journal } from '../checkpoints/journal.ts';
import { realPath } from '../files/real-path.ts';
import type { SharedParts } from '../shared-parts.ts';
import { lockForWriting, type Unlock, whileWriting } from '../store/lock.ts';
import { keepReserve } from '../store/room.ts';
import type { Scan, SeenChange } from '../tree/types.ts';
import type { Watch, Watcher } from './observer.ts';
import { changeEntries, sumUp } from './scan-entries.ts';

/** The request to the model gets the processor first. */
const HEAD_START_MS = 250;

export interface OpenWatch {
  /** Records what has changed so far, so that a later change of the same file is not mixed with it. */
  look(): Promise<void>;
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
  readonly #journal: Journal;
  readonly #parts: SharedParts;
  readonly #folders: () => Promise<ChatFolders>;
  /** Each holds the store's lock, so that no sweep takes what a running command may yet destroy. */
  readonly #open = new Map<Watch, Promise<Unlock>>();
  readonly #named = new Map<string, OpenWatch>();
  readonly #ending = new Set<Promise<void>>();
  readonly #noticed = new Set<string>();
  /** The gaps and caveats that the journal has for this message. */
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
  }

  /** Settles when the journal has all that the watches which have ended found. */
  async settled(): Promise<void> {
    await Promise.all(this.#ending);
  }

  /** Once this has settled, whatever changes is the chat's. A change that it does not vouch for will be a conflict. */
  async watch(vouchesFor: Watch['vouchesFor'] = () => true): Promise<OpenWatch> {
    const watch: Watch = { watcher: this, vouchesFor, looks: [] };
    await this.#start(watch);
    const take = async (): Promise<Observed> => {
      const { changes, total } = sumUp(watch.looks.splice(0));
      if (changes.length === 0) return { changes: [], total };
      const folders = await this.#folders();
      return { changes: changes.map((change) => folders.respell(change)), total };
    };
    return {
      look: () => this.#parts.observer.look(watch),
      collect: () => this.#parts.observer.look(watch).then(take),
      end: async () => {
        await this.#watchBackground();
        await this.#end(watch);
        return take();
      },
    };
  }

  /** The same, for an agent that names a watch in a later request. */
  async startById(): Promise<string> {
    const watchId = randomUUID();
    this.#named.set(watchId, await this.watch());
    return watchId;
  }

  async endById(watchId: string): Promise<Observed> {
    const watch = this.#named.get(watchId);
    this.#named.delete(watchId);
    // The end of its turn may have closed it.
    return watch ? watch.end() : { changes: [], total: 0 };
  }

  /** Whether all that is at this path could be brought back after a command destroyed it. */
  async covers(given: string): Promise<boolean> {
    const path = join(await realPath(dirname(given)), basename(given));
    const { real } = await this.#folders();
    const root = real.toSorted((a, b) => b.length - a.length).find((each) => isInside(each, path));
    return (
      root !== undefined &&
      this.#patiently(whileWriting(this.#parts.sessions, () => this.#parts.observer.covers(root, path)))
    );
  }

  record({ changes, gaps, git }: Scan, isUnsure: (change: SeenChange) => boolean): void {
    const newGaps = gaps.filter(({ path }) => !this.#noted.has(path));
    const gapEntries: Entry[] = newGaps.length > 0 ? [{ type: 'gaps', gaps: newGaps }] : [];
    this.#journal.append([...changeEntries(changes, isUnsure), ...gapEntries, ...git]);
    for (const { path } of newGaps) this.#noted.add(path);
    if (changes.length > 0) this.#parts.announce();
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
      await locked;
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
    const ending = this.#patiently(this.#parts.observer.end(watch)).finally(() => locked.then((unlock) => unlock()));
    this.#ending.add(ending);
    await ending.finally(() => this.#ending.delete(ending));
  }
}
