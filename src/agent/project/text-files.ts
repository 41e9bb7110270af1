import { t } from '@vscode/l10n';
import { isUtf8 } from 'node:buffer';
import { STALE_FILE, withMeta, type WriteMeta } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import { decodeText } from '../../system/text/decode.ts';
import { readBytes } from '../../system/text/disk.ts';
import { encodeEdit } from '../../system/text/encode.ts';
import { keepLineEndings, toLf } from '../../system/text/lines.ts';
import { StaleFile } from '../../workspace/files/text-file.ts';
import type { LocalProject } from './local-project.ts';
import { codeOf, lacksCapability, type ClientLink } from './client-link.ts';

const NOT_FOUND = -32002;
const BOM = /^\uFEFF/;

/** Text files as the tools see them: with LF and no byte order mark, whatever is on disk and whoever the client is. */
export class TextFiles {
  readonly #client: ClientLink;
  readonly #local: LocalProject | undefined;

  constructor(client: ClientLink, local: LocalProject | undefined) {
    this.#client = client;
    this.#local = local;
  }

  /** Throws if neither the client nor the user lets the agent read files. */
  checkReadable(): void {
    if (!this.#client.capabilities.fs?.readTextFile && !this.#local) throw lacksCapability('fs/read_text_file');
  }

  /** Undefined where there is no such file. */
  async read(path: string, signal?: AbortSignal): Promise<string | undefined> {
    const text = await this.#readRaw(path, signal);
    return text === undefined ? undefined : toLf(text.replace(BOM, ''));
  }

  /** Throws what `write` would, so that the user is not asked to approve a write that cannot happen. */
  async checkWritable(path: string, text: string): Promise<void> {
    if (!this.#client.capabilities.fs?.writeTextFile && !this.#local) throw lacksCapability('fs/write_text_file');
    // Such a client may have the file open in an encoding that the user chose, so a guess here must not overrule it.
    if (this.#client.offer.exactFiles) return;
    const bytes = await readBytes(path);
    this.#writesLocally(bytes);
    await encodeEdit(bytes, text);
  }

  /** Fails with `StaleFile` unless the file still holds `expectedText`. */
  async write(path: string, text: string, expectedText: string | null): Promise<void> {
    if (this.#client.offer.exactFiles) return this.#writeThroughClient(path, text, expectedText);
    const current = await this.#readRaw(path);
    if ((current === undefined ? null : toLf(current.replace(BOM, ''))) !== expectedText) throw new StaleFile(path);
    const bytes = await readBytes(path);
    const chat = await this.#local?.chat();
    if (this.#writesLocally(bytes)) return chat?.writeText(path, text);
    const mark = BOM.exec(current ?? '')?.[0] ?? '';
    const content = await keepLineEndings(current ?? '', mark ? mark + text.replace(BOM, '') : text);
    const watch = await chat?.watcher.watch();
    await this.#writeThroughClient(path, content, expectedText).finally(() => watch?.end());
  }

  #writesLocally(bytes: Buffer | undefined): boolean {
    if (!this.#client.capabilities.fs?.writeTextFile) return true;
    if (!bytes || isPlainUtf8(bytes)) return false;
    if (this.#local) return true;
    throw new Error(
      t(
        'The file is not UTF-8, and this client could damage it. Start glm-agent with --local-tools to edit it safely.',
      ),
    );
  }

  async #writeThroughClient(path: string, content: string, expectedText: string | null): Promise<void> {
    const { connection, sessionId, offer } = this.#client;
    const meta = offer.exactFiles ? withMeta<WriteMeta>({ expectedText }) : {};
    try {
      await connection.request('fs/write_text_file', { sessionId, path, content, ...meta });
    } catch (error) {
      throw codeOf(error) === STALE_FILE ? new StaleFile(path) : error;
    }
  }

  async #readRaw(path: string, signal?: AbortSignal): Promise<string | undefined> {
    this.checkReadable();
    if (this.#client.offer.exactFiles) return this.#readThroughClient(path, signal);
    const bytes = await readBytes(path);
    const onDisk = bytes && (await decodeText(bytes)).text;
    // ACP has no word for encodings, and most clients read every file as UTF-8.
    if (!this.#client.capabilities.fs?.readTextFile || (bytes && !isPlainUtf8(bytes))) return onDisk;
    if (bytes) return this.#readThroughClient(path, signal);
    // Clients report a missing file in many ways, some as an empty text.
    return (await this.#readThroughClient(path, signal).catch(() => signal?.throwIfAborted())) || undefined;
  }

  async #readThroughClient(path: string, signal: AbortSignal | undefined): Promise<string | undefined> {
    const { connection, sessionId } = this.#client;
    try {
      const request = connection.request('fs/read_text_file', { sessionId, path }, { cancellationSignal: signal });
      return (await abortable(request, signal)).content;
    } catch (error) {
      if (codeOf(error) === NOT_FOUND) return undefined;
      throw error;
    }
  }
}

function isPlainUtf8(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.subarray(0, 8000).includes(0);
}
