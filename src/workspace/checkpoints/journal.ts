import { t } from '@vscode/l10n';
import { createHash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { appendFile, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isMissing } from '../../system/text/disk.ts';

/** The SHA-256 of a file's bytes, or null where there is no file. */
export type Hash = string | null;

export type Entry =
  | { type: 'turn'; messageId: string }
  | { type: 'command' | 'restore' | 'undo' }
  /** Written ahead of a change. `newFolder` is the topmost folder that the change has to create. */
  | { type: 'before'; path: string; hash: Hash; mode?: number; newFolder?: string }
  | { type: 'after'; path: string; hash: Hash };

const VERSION = 1;

export function hashOf(bytes: Uint8Array | string | undefined): Hash {
  return bytes === undefined ? null : createHash('sha256').update(bytes).digest('hex');
}

/** One chat's append-only record of file changes, with the bytes that each change replaced. */
export class Journal {
  readonly #folder: string;
  readonly #file: string;

  constructor(storage: string, sessionId: string) {
    // Another agent's id can be any text.
    this.#folder = join(storage, hashOf(sessionId)!.slice(0, 32));
    this.#file = join(this.#folder, 'journal.jsonl');
  }

  /** A torn or damaged line is skipped. At worst that makes a restore report a conflict. */
  async read(): Promise<Entry[]> {
    const text = await readFile(this.#file, 'utf8').catch((error) => (isMissing(error) ? '' : Promise.reject(error)));
    const records = text.split('\n').flatMap(parseLine);
    if (records.some((record) => record.v > VERSION)) {
      throw new Error(t("A newer GLM Agent wrote this chat's checkpoints. Update the extension, or start a new chat."));
    }
    return records.filter((record) => 'type' in record);
  }

  async append(entry: Entry): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    // The leading line break keeps this record apart from a torn one.
    await appendFile(this.#file, `\n${JSON.stringify({ v: VERSION, ...entry })}`, { mode: 0o600 });
  }

  async keep(bytes: Buffer | undefined): Promise<Hash> {
    const hash = hashOf(bytes);
    if (!bytes || !hash || existsSync(join(this.#folder, hash))) return hash;
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    const partial = join(this.#folder, `${randomUUID()}.partial`);
    await writeFile(partial, bytes, { mode: 0o600 });
    await rename(partial, join(this.#folder, hash));
    return hash;
  }

  async bytes(hash: Hash, path: string): Promise<Buffer | undefined> {
    if (hash === null) return undefined;
    const bytes = await readFile(join(this.#folder, hash)).catch(() => undefined);
    if (hashOf(bytes) === hash) return bytes;
    throw new Error(t('The saved copy of {0} is missing or damaged, so it cannot be restored.', path));
  }

  remove(): Promise<void> {
    return rm(this.#folder, { recursive: true, force: true });
  }
}

function parseLine(line: string): (Entry & { v: number })[] {
  try {
    const record = JSON.parse(line);
    return typeof record?.v === 'number' ? [record] : [];
  } catch {
    return [];
  }
}
