import { appendFileSync, existsSync, mkdirSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Serial } from '../../system/serial.ts';
import { isMissing } from '../../system/text/disk.ts';
import { Blobs } from '../store/blobs.ts';
import { withReserve } from '../store/room.ts';
import { type Entry, entrySchema, JOURNAL_VERSION } from './entries.ts';
import { settle } from './history.ts';
import { parseLines } from './journal-lines.ts';
import { blobsFolder } from './layout.ts';
import { readVersion1 } from './version-1.ts';
import { fromVersion2, parseVersion2, type Version2Record } from './version-2.ts';

export const JOURNAL_FILE = 'journal.jsonl';
const PRUNED: Entry = { type: 'caveat', about: 'pruned' };

/** One chat's append-only record of operations. Any process may add to it. */
export class Journal {
  readonly blobs: Blobs;
  readonly folder: string;
  readonly #sessions: string;
  readonly #file: string;
  readonly #version1: string | undefined;
  readonly #reads = new Serial();
  /** Of what this process wrote: the last turn, and whether operations came before it and after it. */
  #written: { turn?: Entry; before?: boolean; since?: boolean } = {};
  #older: Entry[] | undefined;
  #read = { identity: '', bytes: 0, version2: [] as Version2Record[], older: [] as Entry[], entries: [] as Entry[] };

  constructor(sessions: string, folder: string, version1Folder?: string) {
    this.#sessions = sessions;
    this.folder = folder;
    this.blobs = new Blobs(blobsFolder(sessions), version1Folder ? [folder, version1Folder] : [folder]);
    this.#file = join(folder, JOURNAL_FILE);
    this.#version1 = version1Folder;
  }

  read(): Promise<Entry[]> {
    return this.#reads.run(async () => {
      this.#older ??= this.#version1 ? await readVersion1(this.#version1) : [];
      await this.#catchUp();
      return settle(this.#older.concat(this.#read.older, this.#read.entries));
    });
  }

  /** Synchronous, so that entries keep their order and are with the system before the change that they announce. */
  append(entries: Entry[]): void {
    if (entries.length === 0) return;
    // Should the store be deleted in mid-turn, the rest of that turn can still be taken back.
    const { turn, before, since } = this.#written;
    const lost =
      turn && !existsSync(this.#file) ? [before && PRUNED, turn, since && PRUNED].flatMap((each) => each || []) : [];
    withReserve(this.#sessions, () => appendTo(this.folder, [...lost, ...entries]));
    for (const entry of entries) {
      if (entry.type === 'turn') this.#written = { turn: entry, before: this.#written.before || this.#written.since };
      if (entry.type === 'operation') this.#written.since = true;
    }
  }

  /** Its blobs go at the next sweep. */
  async remove(): Promise<void> {
    for (const folder of [this.folder, this.#version1]) if (folder) await rm(folder, { recursive: true, force: true });
  }

  /** Reads only the whole lines that are new. */
  async #catchUp(): Promise<void> {
    const file = await open(this.#file).catch((error: unknown) =>
      isMissing(error) ? undefined : Promise.reject(error),
    );
    try {
      const { ino = 0, birthtimeMs = 0, size = 0 } = (await file?.stat()) ?? {};
      const identity = `${ino} ${birthtimeMs}`;
      if (identity !== this.#read.identity || size < this.#read.bytes)
        this.#read = { identity, bytes: 0, version2: [], older: [], entries: [] };
      if (!file || size === this.#read.bytes) return;
      const { buffer } = await file.read({ buffer: Buffer.alloc(size - this.#read.bytes), position: this.#read.bytes });
      const records = parseLines(buffer.toString('utf8', 0, buffer.lastIndexOf('\n') + 1));
      // Release 0.2.0 stops at a line of a later version, so all of its own come first.
      const version2 = records.flatMap((record) => (record?.v === 2 && parseVersion2(record)) || []);
      this.#read.version2 = this.#read.version2.concat(version2);
      if (version2.length > 0) this.#read.older = fromVersion2(this.#read.version2, 'v2');
      const added = records.flatMap((record) => (record?.v !== 2 && entrySchema.safeParse(record).data) || []);
      this.#read.entries = this.#read.entries.concat(added);
      this.#read.bytes += buffer.lastIndexOf('\n') + 1;
    } finally {
      await file?.close();
    }
  }
}

/** Leaves only a line from which a later preview can say why the chat's early work is missing. */
export async function markPruned(folder: string): Promise<void> {
  await rm(folder, { recursive: true, force: true });
  appendTo(folder, [PRUNED]);
}

function appendTo(folder: string, entries: Entry[]): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const lines = entries.map((entry) => JSON.stringify({ v: JOURNAL_VERSION, ...entry }));
  // The leading line break keeps these apart from a torn line.
  appendFileSync(join(folder, JOURNAL_FILE), `\n${lines.join('\n')}\n`, { mode: 0o600 });
}
