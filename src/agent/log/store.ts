import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { RequestError } from '@agentclientprotocol/sdk/unstable';
import { sessionsFolder, stateFolder } from '../../system/folders.ts';
import { claimChat } from './claim.ts';
import { Ledger } from './ledger.ts';
import { readLegacyChat } from './legacy.ts';
import { type LogContent, parseLog, readLog } from './log-file.ts';
import { type ChatConfig, ofType } from './records.ts';

/** What a list shows of a chat. It is kept beside the log so that listing reads no log. */
export interface ChatLabel {
  cwd: string;
  title?: string;
  additionalDirectories?: string[];
}

export interface StoredChat extends LogContent {
  /** For a chat of `glm-acp-agent`. Its records go into a log of ours at the first write. */
  importedConfig?: Partial<ChatConfig>;
}

const HEAD_BYTES = 16_384;
const LABEL_VERSION = 1;

export function isChatId(id: string): boolean {
  return /^[\w-]{1,100}$/.test(id);
}

/** The folder of saved chats, shared by every window and the CLI. */
export class ChatStore {
  readonly folder: string;
  readonly legacyFolder: string;

  constructor(env: Record<string, string | undefined>) {
    this.folder = sessionsFolder(env);
    this.legacyFolder = env.ACP_GLM_SESSION_DIR || join(stateFolder(env, 'glm-acp-agent'), 'sessions');
  }

  path(id: string, kind: 'jsonl' | 'label' | 'deleted' | 'json' = 'jsonl'): string {
    if (!isChatId(id)) throw RequestError.sessionNotFound(id);
    return join(kind === 'json' ? this.legacyFolder : this.folder, `${id}.${kind}`);
  }

  async read(id: string): Promise<StoredChat> {
    if (existsSync(this.path(id))) return readLog(this.path(id));
    if (!this.#hasLegacy(id)) throw RequestError.sessionNotFound(id);
    const { records, config } = await readLegacyChat(this.path(id, 'json'));
    return { records, damaged: 0, bytes: 0, importedConfig: config };
  }

  #hasLegacy(id: string): boolean {
    return existsSync(this.path(id, 'json')) && !existsSync(this.path(id, 'deleted'));
  }

  claim(id: string): Promise<() => void> {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    return claimChat(this.folder, id);
  }

  writeLabel(id: string, label: ChatLabel): void {
    try {
      writeFileSync(this.path(id, 'label'), JSON.stringify({ version: LABEL_VERSION, ...label }), { mode: 0o600 });
    } catch {
      // The start of the log can stand in for it.
    }
  }

  /** Undefined for a file that is not a readable chat. */
  async readLabel(id: string, legacy: boolean): Promise<ChatLabel | undefined> {
    try {
      if (!legacy) return this.#savedLabel(id) ?? (await this.#labelFromLog(id));
      const { cwd, title } = await readLegacyChat(this.path(id, 'json'));
      return { cwd, title };
    } catch {
      return undefined;
    }
  }

  #savedLabel(id: string): ChatLabel | undefined {
    try {
      const { cwd, title, additionalDirectories } = JSON.parse(
        readFileSync(this.path(id, 'label'), 'utf8'),
      ) as ChatLabel;
      return typeof cwd === 'string' ? { cwd, title, additionalDirectories } : undefined;
    } catch {
      return undefined;
    }
  }

  async #labelFromLog(id: string): Promise<ChatLabel | undefined> {
    const file = await open(this.path(id));
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES)).finally(() => file.close());
    const { records } = parseLog(buffer.subarray(0, bytesRead));
    const cwd = records.find(ofType('chat'))?.cwd;
    return cwd === undefined ? undefined : { cwd, title: new Ledger(records).title?.title };
  }

  async delete(id: string): Promise<void> {
    const log = this.path(id);
    const release = await this.claim(id);
    try {
      // The other program's file stays; a marker hides it.
      if (this.#hasLegacy(id)) writeFileSync(this.path(id, 'deleted'), '', { mode: 0o600 });
      rmSync(log, { force: true });
      rmSync(this.path(id, 'label'), { force: true });
    } finally {
      release();
    }
  }
}
