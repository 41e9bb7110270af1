import { RequestError } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type * as vscode from 'vscode';
import { STALE_FILE } from '../../protocol/meta.ts';
import { decodeText } from '../../system/text/decode.ts';
import { readBytes, writeBytes } from '../../system/text/disk.ts';
import { encodeEdit } from '../../system/text/encode.ts';
import { checkSavable, setBufferText, whenReloaded } from './buffer.ts';
import { encodingHint, findDocument, shortPath } from './documents.ts';

/** A file as the user has it at one moment: its unsaved buffer if there is one, else the disk. */
export class FileState {
  readonly path: string;
  readonly #disk: Buffer | undefined;
  readonly #document: vscode.TextDocument | undefined;
  readonly #unsaved: string | undefined;
  readonly #hint: string | undefined;

  static async read(path: string): Promise<FileState> {
    return new FileState(path, await readBytes(path));
  }

  private constructor(path: string, disk: Buffer | undefined) {
    this.path = path;
    this.#disk = disk;
    this.#document = findDocument(path);
    this.#unsaved = this.#document?.isDirty ? this.#document.getText() : undefined;
    this.#hint = encodingHint(path, this.#document);
  }

  /** Undefined where there is no such file. */
  async text(): Promise<string | undefined> {
    return this.#unsaved ?? (this.#disk && this.decode(this.#disk));
  }

  /** What saving now would leave on disk. */
  async bytes(): Promise<Buffer | undefined> {
    return this.#unsaved === undefined ? this.#disk : this.encode(this.#unsaved);
  }

  async decode(bytes: Buffer): Promise<string> {
    return (await decodeText(bytes, this.#hint)).text;
  }

  /** `text` in this file's encoding and line endings. */
  async encode(text: string): Promise<Buffer> {
    // VS Code shows what it could not decode as U+FFFD, and would save it so.
    if (this.#disk && this.#unsaved?.includes('\uFFFD') && !(await this.decode(this.#disk)).includes('\uFFFD')) {
      throw new Error(
        t(
          '{0} has unsaved changes and is open in the wrong encoding, so saving would damage it. Nothing was written. Use "Reopen with Encoding" first.',
          shortPath(this.path),
        ),
      );
    }
    return encodeEdit(this.#disk, text, this.#hint);
  }

  /**
   * Gives the file these bytes, unless it has changed since it was read. A saved file is written directly, because
   * VS Code's own save would run formatters and even out line endings. An unsaved one has to go through its buffer.
   */
  async replace(bytes: Buffer): Promise<void> {
    const now = await FileState.read(this.path);
    if (now.#unsaved !== this.#unsaved || !sameBytes(now.#disk, this.#disk)) throw staleFile(this.path);
    const document = now.#document;
    const write = (): Promise<void> => writeBytes(this.path, bytes);
    if (!document) return write();
    const text = await this.decode(bytes);
    return document.isDirty ? this.#saveThrough(document, text) : whenReloaded(document, write, text);
  }

  async #saveThrough(document: vscode.TextDocument, text: string): Promise<void> {
    await checkSavable(document, text);
    if (document.getText() !== this.#unsaved || !(await setBufferText(document, text))) throw staleFile(this.path);
    if (!(await document.save()) && document.isDirty) {
      throw new Error(
        t('The edit is in the editor, but VS Code could not save {0}. Save it by hand.', shortPath(this.path)),
      );
    }
    // The save gave every line the same ending.
    const saved = await readBytes(this.path);
    const exact = saved && (await this.encode(await this.decode(saved)).catch(() => undefined));
    if (exact && !exact.equals(saved) && !document.isDirty) await writeBytes(this.path, exact);
  }
}

export function staleFile(path: string): RequestError {
  return new RequestError(
    STALE_FILE,
    t('{0} changed after this edit was proposed. Nothing was written.', shortPath(path)),
  );
}

function sameBytes(one: Buffer | undefined, other: Buffer | undefined): boolean {
  return one && other ? one.equals(other) : one === other;
}
