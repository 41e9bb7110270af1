import { rm } from 'node:fs/promises';
import { relative } from 'node:path';
import { errorText } from '../../system/errors.ts';
import type { Env } from '../../system/process/process-tree.ts';
import type { SharedParts } from '../shared-parts.ts';
import { createWorktree } from './create.ts';
import {
  inProject,
  readableRecord,
  readRecord,
  recordIds,
  saveRecord,
  storeOf,
  type WorktreeRecord,
} from './records.ts';
import { Worktree } from './worktree.ts';

/** A chat with no message yet is known by its worktree alone. */
interface Owner {
  agentId: string;
  sessionId?: string;
  worktreeId?: string;
}

/** The Git worktrees that chats have on this machine. */
export class Worktrees {
  readonly #env: Env;
  readonly #parts: SharedParts;

  constructor(env: Env, parts: SharedParts) {
    this.#env = env;
    this.#parts = parts;
  }

  list(project: string): WorktreeRecord[] {
    return this.#all().filter((record) => !record.removed && relative(record.project, project) === '');
  }

  /** The one that a chat works in, if it has one still. */
  find(owner: Owner): WorktreeRecord | undefined {
    const record = owner.sessionId ? this.#ofChat(owner) : readableRecord(this.#env, owner.worktreeId ?? '');
    return record?.removed ? undefined : record;
  }

  /** Why some records cannot be read. A chat that one of them names is not found. */
  problems(): string[] {
    return recordIds(this.#env).flatMap((id) => {
      try {
        readRecord(this.#env, id);
        return [];
      } catch (error) {
        return errorText(error);
      }
    });
  }

  /** With `parent`, it begins as that worktree is now, and has the same work to apply. */
  create(project: string, parent?: WorktreeRecord): Promise<WorktreeRecord> {
    return createWorktree(this.#env, project, parent);
  }

  open(record: WorktreeRecord): Worktree {
    return new Worktree(this.#env, record, this.#parts);
  }

  inProject(path: string): string {
    return inProject(this.#env, path);
  }

  isRemoved({ id }: WorktreeRecord): boolean {
    const record = readRecord(this.#env, id);
    return !record || record.removed === true;
  }

  giveTo({ id }: WorktreeRecord, chat: WorktreeRecord['chat']): void {
    const record = readRecord(this.#env, id);
    if (record) saveRecord(this.#env, { ...record, chat });
  }

  markUnused({ id }: WorktreeRecord): void {
    const record = readRecord(this.#env, id);
    if (record) saveRecord(this.#env, { ...record, unused: true });
  }

  /** A new worktree for a chat whose last one was removed only because it was unchanged. */
  async renew(owner: Owner): Promise<WorktreeRecord | undefined> {
    const old = this.#ofChat(owner);
    if (!old?.unused) return undefined;
    const record = { ...(await this.create(old.project)), chat: old.chat };
    saveRecord(this.#env, record);
    await rm(storeOf(this.#env, old.id), { recursive: true, force: true });
    return record;
  }

  /** The chat was deleted. Its worktree, if it still has one, stays. */
  async release(owner: Owner): Promise<void> {
    const record = this.#ofChat(owner);
    if (record?.removed) await rm(storeOf(this.#env, record.id), { recursive: true, force: true });
    else if (record) saveRecord(this.#env, { ...record, chat: undefined, kept: true });
  }

  #ofChat({ agentId, sessionId }: Owner): WorktreeRecord | undefined {
    return this.#all().find(({ chat }) => chat?.agentId === agentId && chat.sessionId === sessionId);
  }

  #all(): WorktreeRecord[] {
    return recordIds(this.#env).flatMap((id) => readableRecord(this.#env, id) ?? []);
  }
}
