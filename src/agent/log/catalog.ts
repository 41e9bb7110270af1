import { readdirSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { type ListSessionsResponse, RequestError, type SessionInfo } from '@agentclientprotocol/sdk/unstable';
import type { Env } from '../../system/process/process-tree.ts';
import { headOf, tailOf } from '../../system/text/cut.ts';
import { inProject } from '../../workspace/worktrees/records.ts';
import { Ledger } from './ledger.ts';
import { type ChatLabel, type ChatStore, isChatId } from './store.ts';
import { typedText } from './user-content.ts';

const PAGE_SIZE = 50;
const MAX_MATCHES = 50;
const EXCERPT_RADIUS = 60;

interface ListedChat {
  id: string;
  modified: number;
  legacy: boolean;
}

const newestFirst = (a: Omit<ListedChat, 'legacy'>, b: Omit<ListedChat, 'legacy'>): number =>
  b.modified - a.modified || (a.id < b.id ? -1 : a.id > b.id ? 1 : 0);

/** Lists and searches the saved chats, newest first. */
export class Catalog {
  readonly #store: ChatStore;
  readonly #env: Env;
  /** Where the last page ended, so that paging through all chats scans the folder once. */
  #paused: { cursor: string; entries: ListedChat[]; next: number } | undefined;
  /** A chat of `glm-acp-agent` must be read whole for its label, so that happens once. */
  readonly #importedLabels = new Map<string, ChatLabel>();

  constructor(store: ChatStore, env: Env) {
    this.#env = env;
    this.#store = store;
  }

  async list(cwd: string | undefined, cursor: string | undefined): Promise<ListSessionsResponse> {
    const { entries, next } =
      cursor && this.#paused?.cursor === cursor ? this.#paused : { entries: this.#scan(cursor), next: 0 };
    this.#paused = undefined;
    const sessions: SessionInfo[] = [];
    for (let index = next; index < entries.length; index++) {
      const entry = entries[index]!;
      const info = await this.#describe(entry, cwd);
      if (info) sessions.push(info);
      if (sessions.length === PAGE_SIZE && index + 1 < entries.length) {
        this.#paused = { cursor: `${entry.modified}:${entry.id}`, entries, next: index + 1 };
        return { sessions, nextCursor: this.#paused.cursor };
      }
      if (index % 256 === 255) await breathe();
    }
    return { sessions };
  }

  /** Chats whose title or messages hold every word of the query. */
  async search(
    query: string,
    cwd: string | undefined,
    signal: AbortSignal,
  ): Promise<(SessionInfo & { excerpt: string })[]> {
    const words = query.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = [];
    for (const entry of this.#scan(undefined)) {
      signal.throwIfAborted();
      const info = await this.#describe(entry, cwd);
      if (!info) continue;
      const text = await this.#searchableText(entry.id);
      const lower = text.toLowerCase();
      const title = info.title?.toLowerCase() ?? '';
      if (!words.every((word) => lower.includes(word) || title.includes(word))) continue;
      const at = words.map((word) => lower.indexOf(word)).find((index) => index >= 0) ?? 0;
      const excerpt = tailOf(headOf(text, at + EXCERPT_RADIUS * 2), EXCERPT_RADIUS * 2.5);
      matches.push({ ...info, excerpt: excerpt.replace(/\s+/g, ' ').trim().toWellFormed() });
      if (matches.length === MAX_MATCHES) break;
    }
    return matches;
  }

  async #searchableText(id: string): Promise<string> {
    const stored = await this.#store.read(id).catch(() => undefined);
    return new Ledger(stored?.records).records
      .flatMap((record) =>
        record.type === 'user' ? typedText(record.blocks) : record.type === 'assistant' ? record.text : [],
      )
      .join('\n');
  }

  async #describe({ id, modified, legacy }: ListedChat, cwd: string | undefined): Promise<SessionInfo | undefined> {
    const version = `${id} ${modified}`;
    const label = this.#importedLabels.get(version) ?? (await this.#store.readLabel(id, legacy));
    if (legacy && label) this.#importedLabels.set(version, label);
    if (!label || (cwd && !this.#belongsTo(cwd, label))) return undefined;
    return { sessionId: id, ...label, updatedAt: new Date(modified).toISOString() };
  }

  /** A chat in a worktree is one of its project's. `relative` ignores a trailing slash, and the case of a path on Windows. */
  #belongsTo(folder: string, { cwd }: ChatLabel): boolean {
    return [cwd, inProject(this.#env, cwd)].some((each) => relative(folder, each) === '');
  }

  #scan(cursor: string | undefined): ListedChat[] {
    const { folder, legacyFolder } = this.#store;
    const names = fileNames(folder);
    const own = idsOf(names, '.jsonl');
    const hidden = new Set([...own, ...idsOf(names, '.deleted')]);
    const imported = idsOf(fileNames(legacyFolder), '.json').filter((id) => !hidden.has(id));
    const entry = (id: string, legacy: boolean): ListedChat[] => {
      const path = legacy ? join(legacyFolder, `${id}.json`) : join(folder, `${id}.jsonl`);
      const file = statSync(path, { throwIfNoEntry: false });
      return file ? [{ id, legacy, modified: file.mtimeMs }] : [];
    };
    const entries = [...own.flatMap((id) => entry(id, false)), ...imported.flatMap((id) => entry(id, true))];
    entries.sort(newestFirst);
    if (!cursor) return entries;
    const [, modified, id] = /^([\d.]+):(.+)$/.exec(cursor) ?? [];
    if (!id) throw RequestError.invalidParams(undefined, 'cursor must be the nextCursor of an earlier page');
    return entries.filter((each) => newestFirst({ id, modified: Number(modified) }, each) < 0);
  }
}

function fileNames(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function idsOf(names: string[], ending: string): string[] {
  return names.flatMap((name) => (name.endsWith(ending) ? name.slice(0, -ending.length) : [])).filter(isChatId);
}
