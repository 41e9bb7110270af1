import { basename, dirname, join } from 'node:path';
import type { Receipt } from '../protocol/receipt.ts';
import { sessionsFolder } from '../system/folders.ts';
import { Serial } from '../system/serial.ts';
import { ChatFolders } from './chat-folders.ts';
import { ChatWorkspace } from './chat-workspace.ts';
import { Journal } from './checkpoints/journal.ts';
import { chatIdOf, chatsFolder, folderName } from './checkpoints/layout.ts';
import { Commands } from './commands/commands.ts';
import { realPath } from './files/real-path.ts';
import type { WorkspacePorts } from './ports.ts';
import type { SharedParts } from './shared-parts.ts';
import { whileWriting } from './store/lock.ts';
import { requestSweep, sweepIfDue } from './store/sweep.ts';
import { TREE_LIMITS, type TreeLimits } from './tree/limits.ts';
import { Activity } from './watch/activity.ts';
import { Observer } from './watch/observer.ts';
import { finishWatches } from './watch/recovery.ts';
import { Trees } from './watch/trees.ts';
import { Worktrees } from './worktrees/worktrees.ts';

export interface ChatIdentity {
  agentId: string;
  sessionId: string;
}

/** The projects on this machine, as the chats of one process read, change and restore them. */
export class Workspace {
  readonly commands: Commands;
  readonly worktrees: Worktrees;
  readonly #ports: WorkspacePorts;
  readonly #sessions: string;
  readonly #parts: SharedParts;
  readonly #chats = new Set<ChatWorkspace>();
  #recovered: Promise<void> = Promise.resolve();
  readonly #sweeps = new Serial();

  constructor(ports: WorkspacePorts, limits: TreeLimits = TREE_LIMITS) {
    this.#ports = ports;
    this.#sessions = sessionsFolder(ports.env);
    this.commands = new Commands(ports.terminal);
    const activity = new Activity(this.#sessions);
    const dataBytes = (): number => {
      const megabytes = ports.undoDataMb?.();
      return typeof megabytes === 'number' && megabytes >= 0 ? megabytes * 2 ** 20 : limits.dataBytes;
    };
    const trees = new Trees(ports.env, activity.owner, limits, dataBytes);
    this.#parts = {
      sessions: this.#sessions,
      env: ports.env,
      limits,
      dataBytes,
      buffers: ports.buffers,
      commands: this.commands,
      trees,
      activity,
      observer: new Observer(trees, activity),
      writes: new Serial(),
      sweep: () => this.#sweeps.run(() => this.#sweep()),
      announce: () => {
        for (const chat of this.#chats) chat.changed.fire();
      },
    };
    this.worktrees = new Worktrees(ports.env, this.#parts);
  }

  /** `roots` is read at each use. */
  openChat(identity: ChatIdentity, roots: () => string[]): ChatWorkspace {
    const recover = async (): Promise<void> => {
      const { real } = await ChatFolders.resolve(roots());
      const journalOf = (chatId: string): Journal => new Journal(this.#sessions, this.#folderOf(chatId));
      await whileWriting(this.#sessions, () => finishWatches(real, this.#parts, journalOf));
    };
    // Both are tried again by the next process, and neither may keep a chat from opening.
    this.#recovered = this.#recovered.then(recover).catch(() => {});
    void this.#recovered.then(this.#parts.sweep);
    const chat: ChatWorkspace = new ChatWorkspace({
      chatId: chatIdOf(identity.agentId, identity.sessionId),
      env: this.#ports.env,
      journal: this.#journalOf(identity),
      parts: this.#parts,
      roots,
      recovered: this.#recovered,
      onClose: () => this.#close(chat),
    });
    this.#chats.add(chat);
    return chat;
  }

  /** Frees a deleted chat's checkpoints. */
  async forgetChat(identity: ChatIdentity): Promise<void> {
    await Promise.all([this.#journalOf(identity).remove(), this.worktrees.release(identity)]);
    await requestSweep(this.#sessions);
    await this.#parts.sweep();
  }

  /** The chat's worktree was removed, and its changes there with it. */
  forgetFolder(identity: ChatIdentity, folder: string): void {
    this.#journalOf(identity).append([{ type: 'forget', folder }]);
  }

  /** A journal that cannot be read says so when its chat lists the changed files. */
  async receiptsOf(identity: ChatIdentity): Promise<Receipt[]> {
    const entries = await this.#journalOf(identity)
      .read()
      .catch(() => []);
    return entries.flatMap((entry) => (entry.type === 'receipt' ? entry.receipt : []));
  }

  /** The user's editor is about to change these paths. Call the result when it has. */
  async userWillChange(paths: string[]): Promise<() => Promise<void>> {
    const release = await this.#parts.observer.setAside(await realNames(paths));
    return () => release().then(() => this.#parts.announce());
  }

  /** The user's editor has changed these paths, with no word ahead. */
  async userChanged(paths: string[]): Promise<void> {
    await this.#parts.observer.disown(await realNames(paths));
    this.#parts.announce();
  }

  async dispose(): Promise<void> {
    await Promise.all([...this.#chats].map((chat) => chat.close()));
    await Promise.all([this.commands.dispose(), this.#parts.trees.dispose()]);
    await this.#sweeps.run(async () => this.#parts.activity.dispose());
  }

  /** A tree has threads and memory of its own, which go with the last chat in its folder. */
  async #close(chat: ChatWorkspace): Promise<void> {
    this.#chats.delete(chat);
    const others = new Set(this.#chats);
    const inUse = (await Promise.all([...others].map((each) => each.folders()))).flatMap(({ real }) => real);
    // A chat that has opened meanwhile may want any of them.
    await this.#parts.trees.release(
      (root) => !inUse.includes(root) && [...this.#chats].every((each) => others.has(each)),
    );
  }

  /** A sweep that fails stays due. */
  #sweep(): Promise<void> {
    const open = [...this.#chats].map(({ chatId }) => this.#folderOf(chatId));
    return sweepIfDue(this.#sessions, open).catch(() => {});
  }

  #folderOf(chatId: string): string {
    return join(chatsFolder(this.#sessions), folderName(chatId));
  }

  #journalOf({ agentId, sessionId }: ChatIdentity): Journal {
    const { version1Folder } = this.#ports;
    return new Journal(
      this.#sessions,
      this.#folderOf(chatIdOf(agentId, sessionId)),
      version1Folder && join(version1Folder, folderName(sessionId)),
    );
  }
}

/** A link that is deleted or renamed changes itself, and one that is saved changes its target. */
async function realNames(paths: string[]): Promise<string[]> {
  const names = paths.flatMap((path) => [
    realPath(path),
    realPath(dirname(path)).then((folder) => join(folder, basename(path))),
  ]);
  return [...new Set(await Promise.all(names))];
}
