import { t } from '@vscode/l10n';
import { Ledger } from './ledger.ts';
import { appendToLog, flushLog, logSize } from './log-file.ts';
import { type ChatRecord, LOG_VERSION, ofType, versionOf } from './records.ts';
import { describeWriteFailure, StoreError } from './store-error.ts';
import type { ChatLabel, ChatStore, StoredChat } from './store.ts';

/** Where a turn keeps its records: a saved chat, or a subagent's part of one. */
export interface Conversation {
  readonly ledger: Ledger;
  append(...records: ChatRecord[]): void;
}

/**
 * A chat's ledger, kept equal to its log. The log is claimed only while something is written, so any number of
 * windows can have the chat open, and each catches up before it writes.
 */
export class SavedChat implements Conversation {
  readonly id: string;
  ledger = new Ledger();
  damaged = 0;
  readonly #store: ChatStore;
  #label: ChatLabel;
  readonly #onCaughtUp: () => void;
  /** Records that wait for the first real write, so that an unused chat leaves no file. */
  #unwritten: ChatRecord[] = [];
  #bytes = 0;
  /** The version that the log last declared. */
  #version = 0;
  #labelled = false;
  #claim: Promise<() => void> | undefined;
  #holders = 0;

  constructor(store: ChatStore, id: string, label: ChatLabel, stored: StoredChat | undefined, onCaughtUp: () => void) {
    this.id = id;
    this.#store = store;
    this.#label = label;
    this.#onCaughtUp = onCaughtUp;
    if (stored) this.#adopt(stored);
    if (!stored?.records.length) {
      this.#unwritten = [this.#header()];
      this.#version = LOG_VERSION;
    }
  }

  get isSaved(): boolean {
    return this.#bytes > 0;
  }

  #header(): ChatRecord {
    return { type: 'chat', version: LOG_VERSION, cwd: this.#label.cwd, createdAt: new Date().toISOString() };
  }

  #adopt(stored: StoredChat): void {
    this.ledger = new Ledger(stored.records);
    this.damaged = stored.damaged;
    this.#bytes = stored.bytes;
    this.#version = stored.records.findLast(ofType('chat'))?.version ?? 1;
    this.#unwritten = stored.importedConfig ? stored.records : stored.damaged > 0 ? [{ type: 'mended' }] : [];
  }

  /** Runs `work` as the chat's one writer. Calls may overlap. */
  async write<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    this.#holders++;
    let release: (() => void) | undefined;
    try {
      this.#claim ??= this.#takeClaim();
      release = await this.#claim;
      return await work();
    } finally {
      this.#holders--;
      if (this.#holders === 0) {
        this.#claim = undefined;
        if (release) flushLog(this.#store.path(this.id));
        release?.();
      }
    }
  }

  async #takeClaim(): Promise<() => void> {
    let release: (() => void) | undefined;
    try {
      release = await this.#store.claim(this.id);
      if (await this.catchUp()) this.#onCaughtUp();
      return release;
    } catch (error) {
      release?.();
      throw describeWriteFailure(error, this.#store.folder);
    }
  }

  /** Reads the log again if another writer has added to it. True if the conversation changed. */
  async catchUp(): Promise<boolean> {
    const size = logSize(this.#store.path(this.id));
    if (size === undefined && this.isSaved)
      throw new StoreError(t('This chat was deleted in another window. Start a new chat.'));
    if (!size || size === this.#bytes) return false;
    const known = this.ledger.records.length;
    this.#adopt(await this.#store.read(this.id));
    return this.ledger.records.length !== known;
  }

  /** Call it inside `write`. If it throws, neither the log nor the ledger has changed. */
  append(...records: ChatRecord[]): void {
    this.appendAll(records);
  }

  appendAll(records: readonly ChatRecord[]): void {
    if (records.length === 0) return;
    // An older release must refuse a log with records that it does not know, not take them for damage.
    const upgrades = records.some((record) => versionOf(record) > this.#version);
    const lines = [...this.#unwritten, ...(upgrades ? [this.#header()] : []), ...records];
    try {
      this.#bytes = appendToLog(this.#store.path(this.id), lines, this.#bytes);
    } catch (error) {
      throw describeWriteFailure(error, this.#store.folder);
    }
    this.#unwritten = [];
    if (upgrades) this.#version = LOG_VERSION;
    this.damaged = 0;
    for (const record of records) this.ledger.add(record);
    if (!this.#labelled || records.some((record) => record.type === 'title')) this.#writeLabel();
  }

  relabel(additionalDirectories: string[]): void {
    this.#label = { ...this.#label, additionalDirectories };
    if (this.isSaved) this.#writeLabel();
  }

  #writeLabel(): void {
    this.#store.writeLabel(this.id, { ...this.#label, title: this.ledger.title?.title });
    this.#labelled = true;
  }
}
