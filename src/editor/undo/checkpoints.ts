import { existsSync } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import * as vscode from 'vscode';
import { FileState } from '../files/file-state.ts';
import { type Entry, hashOf, Journal } from '../../workspace/checkpoints/journal.ts';

/** The one way that a chat changes a file: the old bytes are safe before the new ones are written. */
export class Checkpoints implements vscode.Disposable {
  readonly #storage: string;
  readonly #changed = new vscode.EventEmitter<string>();
  readonly onDidChange = this.#changed.event;
  /** Two chats may want the same file, so changes run one at a time. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(storage: string) {
    this.#storage = storage;
  }

  journal(sessionId: string): Journal {
    return new Journal(this.#storage, sessionId);
  }

  /** `decide` sees the file and gives its new bytes, or undefined to delete it. */
  change(sessionId: string, path: string, decide: (file: FileState) => Promise<Buffer | undefined>): Promise<void> {
    const done = this.#queue.then(async () => {
      const file = await FileState.read(path);
      await this.#record(sessionId, file, await decide(file));
    });
    this.#queue = done.catch(() => {});
    return done;
  }

  /** Waits for a change that is under way, which would otherwise read as one that never finished. */
  async entries(sessionId: string): Promise<Entry[]> {
    await this.#queue;
    return this.journal(sessionId).read();
  }

  announce(sessionId: string): void {
    this.#changed.fire(sessionId);
  }

  dispose(): void {
    this.#changed.dispose();
  }

  async #record(sessionId: string, file: FileState, bytes: Buffer | undefined): Promise<void> {
    const { path } = file;
    const journal = this.journal(sessionId);
    // Refuses a journal of a newer version before anything is added to it.
    await journal.read();
    const hash = await journal.keep(await file.bytes());
    const mode = (await stat(path).catch(() => undefined))?.mode;
    await journal.append({ type: 'before', path, hash, mode, newFolder: topmostMissing(dirname(path)) });
    try {
      await (bytes ? file.replace(bytes) : rm(path, { force: true }));
    } catch (error) {
      await journal.append({ type: 'after', path, hash });
      throw error;
    }
    // Read back, because a formatter may have run.
    await journal.append({ type: 'after', path, hash: hashOf(await (await FileState.read(path)).bytes()) });
    this.announce(sessionId);
  }
}

function topmostMissing(folder: string): string | undefined {
  if (existsSync(folder) || dirname(folder) === folder) return undefined;
  return topmostMissing(dirname(folder)) ?? folder;
}
