import { resolve } from 'node:path';
import type { Receipt } from '../protocol/receipt.ts';
import type { SandboxStatus } from '../protocol/sandbox.ts';
import { Emitter } from '../system/emitter.ts';
import { homeFolder } from '../system/folders.ts';
import type { Env } from '../system/process/process-tree.ts';
import { toLf } from '../system/text/lines.ts';
import { checkNames } from '../system/windows-names.ts';
import type { ChatBrowser } from './browser/chat-browser.ts';
import { ChatFolders } from './chat-folders.ts';
import { recordEdit } from './checkpoints/edit.ts';
import type { Entry } from './checkpoints/entries.ts';
import type { Journal } from './checkpoints/journal.ts';
import { titleOf } from './checkpoints/timeline.ts';
import { PathReader } from './checkpoints/path-reader.ts';
import { Undo } from './checkpoints/undo.ts';
import type { CommandRequest } from './commands/commands.ts';
import { missingFolders } from './files/put-path.ts';
import { realPath } from './files/real-path.ts';
import { StaleFile, TextFile } from './files/text-file.ts';
import type { Trials } from './copies/trials.ts';
import type { SharedParts } from './shared-parts.ts';
import type { Rights, Sandbox } from './sandbox/sandbox.ts';
import { lockForWriting } from './store/lock.ts';
import { Restrictions } from './setup/restrictions.ts';
import { ChatWatcher } from './watch/chat-watcher.ts';

export interface ChatWorkspaceOptions {
  chatId: string;
  env: Env;
  journal: Journal;
  parts: SharedParts;
  /** Read at each use. */
  roots(): string[];
  /** Settles once the journal has what a process that was killed had yet to put there. */
  recovered: Promise<void>;
  onClose(): Promise<void>;
}

/** One chat's way to the project: the one write path, its watches, and undo. */
export class ChatWorkspace {
  /** The chat's changed files may be different now. */
  readonly changed = new Emitter();
  readonly chatId: string;
  readonly watcher: ChatWatcher;
  readonly undo: Undo;
  readonly #options: ChatWorkspaceOptions;
  readonly #reader: PathReader;
  #sandbox: Promise<Sandbox> | undefined;
  #browser: Promise<ChatBrowser> | undefined;
  #isClosed = false;

  constructor(options: ChatWorkspaceOptions) {
    const { chatId, journal, parts } = options;
    const folders = (): Promise<ChatFolders> => this.folders();
    this.chatId = chatId;
    this.#options = options;
    this.#reader = new PathReader(parts.buffers, parts.dataBytes);
    this.watcher = new ChatWatcher(chatId, journal, parts, folders);
    this.undo = new Undo(journal, this.#reader, parts, folders, () => this.#entries());
  }

  folders(): Promise<ChatFolders> {
    return ChatFolders.resolve(this.#options.roots());
  }

  /** What changes from here on belongs to this user message. Retry and Continue have none. An untrusted folder is not looked at. */
  async beginTurn(messageId: string | undefined, trusted: boolean, text?: string): Promise<void> {
    await Promise.all([this.#options.recovered, this.watcher.settled()]);
    // Refuses a journal of a newer version before anything is added to it.
    await this.#options.journal.read();
    this.markMessage(messageId, text);
    if (trusted) this.watcher.beginTurn();
  }

  /** For a message that joins a running turn. */
  markMessage(messageId: string | undefined, text?: string): void {
    this.#options.journal.append([{ type: 'turn', messageId, title: text && titleOf(text) }]);
    this.changed.fire();
  }

  async endTurn(): Promise<void> {
    await this.watcher.endTurn();
    void this.#options.parts.sweep();
  }

  /** With `rights` it runs in the chat's sandbox, or not at all. */
  startCommand(request: CommandRequest, rights?: Rights): Promise<string> {
    const confine: CommandRequest['confine'] =
      rights && (async (program, cwd, env) => (await this.sandbox()).confine(program, cwd, env, rights));
    return this.#options.parts.commands.start(this.chatId, { ...request, confine });
  }

  async trials(): Promise<Trials> {
    const { env, parts, journal } = this.#options;
    const [{ Trials }, folders] = await Promise.all([
      import('./copies/trials.ts'),
      this.folders(),
      this.watcher.ready(),
    ]);
    return new Trials({ env, parts, folders, undo: this.undo, blobs: journal.blobs });
  }

  /** The hosts that confined commands have been let through to since the last call. */
  async takeReached(): Promise<string[]> {
    return (await this.#sandbox)?.takeReached() ?? [];
  }

  keepReceipt(receipt: Receipt): void {
    // A chat that was deleted in mid-turn must not get its journal back.
    if (!this.#isClosed) this.#options.journal.append([{ type: 'receipt', receipt }]);
  }

  async sandboxStatus(): Promise<SandboxStatus> {
    return (await this.sandbox()).status();
  }

  /** Undefined where there is no such file. */
  async readText(path: string): Promise<string | undefined> {
    return (await TextFile.read(await realPath(path), this.#options.parts.buffers)).text();
  }

  /** With `expected`, the file must still hold that text, or for null not exist. Otherwise it throws `StaleFile`. */
  async writeText(given: string, text: string, expected?: string | null): Promise<void> {
    checkNames(resolve(given));
    if (await (await this.#sandbox)?.writeTemporary(given, text)) return;
    const { sessions, buffers, writes, observer, activity, announce } = this.#options.parts;
    const { real: roots } = await this.folders();
    await writes.run(async () => {
      const path = await realPath(given);
      const [topmostNew = path] = await missingFolders(path, this.#reader);
      const release = await observer.setAside([topmostNew]);
      const unlock = await lockForWriting(sessions);
      try {
        const file = await TextFile.read(path, buffers);
        if (expected !== undefined && !sameText(await file.text(), expected)) throw new StaleFile(path);
        const bytes = await file.encode(text);
        const reshaped = buffers.unsaved(path) !== undefined;
        activity.publish(roots);
        await recordEdit(this.#options.journal, this.#reader, {
          path,
          bytes,
          reshaped,
          write: () => file.replace(bytes),
        });
      } finally {
        unlock();
        await release();
        announce();
      }
    });
  }

  /** Ends the chat's commands, and records what they had done. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([this.#options.parts.commands.closeChat(this.chatId), this.closeBrowser()]);
    await (await this.#sandbox)?.close();
    await this.endTurn();
    await this.watcher.settled();
    await this.#options.onClose();
  }

  sandbox(): Promise<Sandbox> {
    const { env, roots } = this.#options;
    const realRoots = async (): Promise<string[]> => (await ChatFolders.resolve(roots())).real;
    this.#sandbox ??= import('./sandbox/sandbox.ts').then(
      ({ Sandbox }) =>
        new Sandbox({
          env,
          roots: realRoots,
          locked: () => this.watcher.locked(),
          restrictions: () => Restrictions.read({ env, roots: roots() }),
        }),
    );
    return this.#sandbox;
  }

  browser(): Promise<ChatBrowser> {
    const { env, roots, parts } = this.#options;
    if (this.#isClosed) return Promise.reject(new Error('The chat was closed.'));
    this.#browser ??= import('./browser/chat-browser.ts').then(
      ({ ChatBrowser }) =>
        new ChatBrowser({
          // As in the home folder, where no `.envrc` of a repository can choose the program.
          env: () => parts.commands.environment({ cwd: homeFolder(env) }),
          roots,
          confinedRoute: async (caller) => (await this.sandbox()).browserRoute(caller),
        }),
    );
    return this.#browser;
  }

  async closeBrowser(when?: string): Promise<void> {
    await (await this.#browser)?.close(when);
  }

  /** Waits for a write that is under way, which would otherwise read as one that never finished. */
  async #entries(): Promise<Entry[]> {
    const { recovered, parts, journal } = this.#options;
    await Promise.all([recovered, this.watcher.settled()]);
    return parts.writes.run(() => journal.read());
  }
}

/** A buffer evens out line endings, which is no change by the user. */
function sameText(actual: string | undefined, expected: string | null): boolean {
  return expected === null ? actual === undefined : actual !== undefined && toLf(actual) === toLf(expected);
}
