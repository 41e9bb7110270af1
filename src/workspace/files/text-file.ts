import { t } from '@vscode/l10n';
import { basename } from 'node:path';
import { decodeText } from '../../system/text/decode.ts';
import { readBytes } from '../../system/text/disk.ts';
import { encodeEdit } from '../../system/text/encode.ts';
import type { Buffers } from '../ports.ts';
import { writeBytes } from './write-bytes.ts';

/** The file no longer holds the text that an edit started from. */
export class StaleFile extends Error {
  constructor(path: string) {
    super(t('{0} changed after this edit was proposed. Nothing was written.', basename(path)));
  }
}

/** A file as the user has it at one moment: its unsaved buffer if there is one, else the disk. */
export class TextFile {
  readonly path: string;
  readonly #buffers: Buffers;
  readonly #disk: Buffer | undefined;
  readonly #unsaved: string | undefined;
  readonly #encoding: string | undefined;

  static async read(path: string, buffers: Buffers): Promise<TextFile> {
    return new TextFile(path, buffers, await readBytes(path));
  }

  private constructor(path: string, buffers: Buffers, disk: Buffer | undefined) {
    this.path = path;
    this.#buffers = buffers;
    this.#disk = disk;
    this.#unsaved = buffers.unsaved(path);
    this.#encoding = buffers.encoding(path);
  }

  /** Undefined where there is no such file. */
  async text(): Promise<string | undefined> {
    return this.#unsaved ?? (this.#disk && this.#decode(this.#disk));
  }

  /** `text` in this file's encoding and line endings. */
  async encode(text: string): Promise<Buffer> {
    // An editor shows what it could not decode as U+FFFD, and would save it so.
    if (this.#disk && this.#unsaved?.includes('\uFFFD') && !(await this.#decode(this.#disk)).includes('\uFFFD')) {
      throw new Error(
        t(
          '{0} has unsaved changes and is open in the wrong encoding, so saving would damage it. Nothing was written. Use "Reopen with Encoding" first.',
          basename(this.path),
        ),
      );
    }
    return encodeEdit(this.#disk, text, this.#encoding);
  }

  /**
   * Gives the file these bytes, unless it has changed since it was read. A saved file is written directly, because an
   * editor's own save would run formatters and even out line endings. An unsaved one has to go through its buffer.
   */
  async replace(bytes: Buffer): Promise<void> {
    const text = await this.#decode(bytes);
    const now = await TextFile.read(this.path, this.#buffers);
    if (now.#unsaved !== this.#unsaved || !sameBytes(now.#disk, this.#disk)) throw new StaleFile(this.path);
    if (this.#unsaved === undefined)
      return this.#buffers.reloadAfter(this.path, text, () => writeBytes(this.path, bytes));
    if (!(await this.#buffers.save(this.path, text, this.#unsaved))) throw new StaleFile(this.path);
    await this.#mendLineEndings();
  }

  /** The save gave every line the same ending. */
  async #mendLineEndings(): Promise<void> {
    const saved = await readBytes(this.path);
    const exact = saved && (await this.encode(await this.#decode(saved)).catch(() => undefined));
    const typedSince = this.#buffers.unsaved(this.path) !== undefined;
    if (exact && !exact.equals(saved) && !typedSince) await writeBytes(this.path, exact);
  }

  async #decode(bytes: Buffer): Promise<string> {
    return (await decodeText(bytes, this.#encoding)).text;
  }
}

function sameBytes(one: Buffer | undefined, other: Buffer | undefined): boolean {
  return one && other ? one.equals(other) : one === other;
}
