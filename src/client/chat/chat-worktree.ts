import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { t } from '@vscode/l10n';
import type { WorktreeState } from '../../protocol/panel-state.ts';
import { Emitter } from '../../system/emitter.ts';
import { Serial } from '../../system/serial.ts';
import { cwdOf, inWorktree, type WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { Worktree, WorktreeStatus } from '../../workspace/worktrees/worktree.ts';
import type { Worktrees } from '../../workspace/worktrees/worktrees.ts';
import { describeError } from '../acp/errors.ts';
import type { FileIndex } from '../panel/file-index.ts';
import type { Folders } from './chat.ts';
import type { Ending } from './turn-endings.ts';
import type { Message } from './view/content.ts';
import { holdsWork } from './worktree-words.ts';

const NO_WORK: WorktreeStatus = { files: [], uncovered: [], canUndoApply: false };

/** The worktree that one chat works in, and how much of its work is not applied. */
export class ChatWorktree {
  readonly changed = new Emitter();
  record: WorktreeRecord;
  readonly work: Worktree;
  readonly #worktrees: Worktrees;
  readonly #listings = new Serial();
  #nextListing: Promise<void> | undefined;
  #status = NO_WORK;
  #problem: string | undefined;
  #sessionId: string | undefined;
  #chatChanges: unknown;
  #isNamed: boolean;
  #index: Promise<FileIndex> | undefined;

  constructor(worktrees: Worktrees, record: WorktreeRecord) {
    this.#worktrees = worktrees;
    this.record = record;
    this.work = worktrees.open(record);
    this.#sessionId = record.chat?.sessionId;
    this.#isNamed = record.chat !== undefined;
  }

  get state(): WorktreeState {
    const { files, uncovered, canUndoApply } = this.#status;
    const { branch, folder } = this.record;
    return { branch, folder, unapplied: files.length + uncovered.length, canUndoApply, problem: this.#problem };
  }

  /** By this window or another. */
  get isRemoved(): boolean {
    return this.#worktrees.isRemoved(this.record);
  }

  /** A workspace folder of another repository has no twin here, and so is not the chat's. */
  foldersFor({ additionalDirectories }: Folders): Folders {
    return {
      cwd: cwdOf(this.record),
      additionalDirectories: additionalDirectories.flatMap((folder) => inWorktree(this.record, folder) ?? []),
    };
  }

  /** The user attaches the checkout's files, or in a fork the first worktree's, and means this one's. */
  redirect(message: Message): Message {
    const attachments = message.attachments.map((attachment) => {
      if (!('path' in attachment)) return attachment;
      const twin = inWorktree(this.record, this.#worktrees.inProject(attachment.path));
      return twin && existsSync(twin) ? { ...attachment, path: twin } : attachment;
    });
    return { ...message, attachments };
  }

  /** For mentions. The editor watches only the checkout, so this is listed again when the worktree's changes are. */
  fileIndex({ cwd, additionalDirectories }: Folders): Promise<FileIndex> {
    this.#index ??= import('../panel/file-index.ts').then(({ FileIndex }) =>
      FileIndex.build([cwd, ...additionalDirectories], new AbortController().signal),
    );
    return this.#index;
  }

  /** The file that the model means by a relative path, if the worktree has it. */
  locate(path: string): string | undefined {
    const full = resolve(cwdOf(this.record), path);
    return existsSync(full) ? full : undefined;
  }

  checkFolder(): void {
    if (existsSync(this.record.folder)) return;
    throw new Error(t("This chat's worktree, {0}, is gone. Discard it to go on in your checkout.", this.record.folder));
  }

  /** Before each turn, so that nothing is ever written in a worktree whose chat is not known. */
  claim(chat: NonNullable<WorktreeRecord['chat']>): void {
    this.checkFolder();
    if (chat.sessionId !== this.#sessionId) this.#worktrees.giveTo(this.record, chat);
    this.#sessionId = chat.sessionId;
  }

  /** Only the first task counts. */
  async nameFor(task: string): Promise<void> {
    if (this.#isNamed) return;
    this.#isNamed = true;
    this.record = await this.work.nameFor(task);
    this.changed.fire();
  }

  /** Asking Git costs a walk of the folder, so during a turn that waits for a sign that the chat has changed something. */
  notice(chatChanges: unknown): void {
    if (!isDeepStrictEqual(chatChanges, this.#chatChanges)) void this.refresh();
    this.#chatChanges = chatChanges;
  }

  /** Settles when `state` is no older than this call. */
  refresh(): Promise<void> {
    this.#nextListing ??= this.#listings.run(() => {
      this.#nextListing = undefined;
      return this.#list();
    });
    return this.#nextListing;
  }

  async remove(): Promise<void> {
    await this.#listings.run(() => this.work.remove());
  }

  /** For a chat that was left before its first message. */
  async removeIfUnused(): Promise<void> {
    if (this.#sessionId) return;
    // One that has lost its chat may hold ignored files which the user kept it for.
    if (!this.record.kept && !holdsWork(await this.work.losses())) await this.remove();
  }

  async #list(): Promise<void> {
    this.#index = undefined;
    try {
      this.#status = await this.work.status();
      this.#problem = undefined;
    } catch (error) {
      this.#status = NO_WORK;
      this.#problem = existsSync(this.record.folder) ? describeError(error) : t('Its folder is gone.');
    }
    this.changed.fire();
  }
}

/** For a saved chat that opens in the checkout, though it had a worktree or may have had one. */
export function whyNoWorktree(worktrees: Worktrees, wasRemoved: boolean): Ending[] {
  if (wasRemoved)
    return [{ severity: 'info', text: t('The worktree was removed. This chat now works in your checkout.') }];
  const sentence = t('If this chat had that worktree, it works in your checkout until then.');
  return worktrees.problems().map((problem) => ({ severity: 'warning', text: `${problem} ${sentence}` }));
}
