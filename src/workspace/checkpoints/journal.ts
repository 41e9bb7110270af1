import { t } from '@vscode/l10n';
import { appendFileSync, mkdirSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { Serial } from '../../system/serial.ts';
import { isMissing } from '../../system/text/disk.ts';
import { Copies } from './copies.ts';
import { type Entry, entrySchema, JOURNAL_VERSION } from './entries.ts';
import { parseLines } from './journal-lines.ts';
import { readVersion1 } from './version-1.ts';

export const JOURNAL_FILE = 'journal.jsonl';

/** One chat's append-only record of changes, with the bytes that each change replaced. Any process may add to it. */
export class Journal {
  readonly copies: Copies;
  readonly #file: string;
  readonly #version1: Copies | undefined;
  readonly #reads = new Serial();
  #older: Entry[] | undefined;
  #read = { identity: '', bytes: 0, entries: [] as Entry[] };

  constructor(folder: string, version1Folder?: string) {
    this.copies = new Copies(folder);
    this.#file = join(folder, JOURNAL_FILE);
    this.#version1 = version1Folder === undefined ? undefined : new Copies(version1Folder);
  }

  read(): Promise<Entry[]> {
    return this.#reads.run(async () => {
      this.#older ??= this.#version1 ? await readVersion1(this.#version1.folder) : [];
      await this.#catchUp();
      return this.#older.concat(this.#read.entries);
    });
  }

  /** Synchronous, so that entries keep their order and are with the system before the change that they announce. */
  append(entries: Entry[]): void {
    if (entries.length === 0) return;
    mkdirSync(this.copies.folder, { recursive: true, mode: 0o700 });
    const lines = entries.map((entry) => JSON.stringify({ v: JOURNAL_VERSION, ...entry }));
    // The leading line break keeps these apart from a torn line.
    appendFileSync(this.#file, `\n${lines.join('\n')}\n`, { mode: 0o600 });
  }

  async bytes(hash: string, path: string): Promise<Buffer> {
    const bytes = (await this.copies.read(hash)) ?? (await this.#version1?.read(hash));
    if (bytes) return bytes;
    throw new Error(t('The saved copy of {0} is missing or damaged, so it cannot be restored.', basename(path)));
  }

  async remove(): Promise<void> {
    for (const copies of [this.copies, this.#version1])
      if (copies) await rm(copies.folder, { recursive: true, force: true });
  }

  /** Reads only the whole lines that are new. */
  async #catchUp(): Promise<void> {
    const file = await open(this.#file).catch((error: unknown) =>
      isMissing(error) ? undefined : Promise.reject(error),
    );
    try {
      const { ino = 0, birthtimeMs = 0, size = 0 } = (await file?.stat()) ?? {};
      const identity = `${ino} ${birthtimeMs}`;
      if (identity !== this.#read.identity || size < this.#read.bytes) this.#read = { identity, bytes: 0, entries: [] };
      if (!file || size === this.#read.bytes) return;
      const { buffer } = await file.read({ buffer: Buffer.alloc(size - this.#read.bytes), position: this.#read.bytes });
      const records = parseLines(buffer.toString('utf8', 0, buffer.lastIndexOf('\n') + 1));
      const added = records.flatMap((record) => entrySchema.safeParse(record).data ?? []);
      this.#read.entries = this.#read.entries.concat(added);
      this.#read.bytes += buffer.lastIndexOf('\n') + 1;
    } finally {
      await file?.close();
    }
  }
}
