import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { Usage } from '../../../protocol/cost.ts';
import { readMeta, type ReplyMeta, type ThoughtMeta } from '../../../protocol/meta.ts';
import type { Delta, Item, NoticeItem, ReceiptItem, StreamItem } from '../../../protocol/panel-items.ts';
import type { Receipt } from '../../../protocol/receipt.ts';
import { chipOf, imageUrl, isHidden, toMessage } from './content.ts';
import { Emitter } from '../../../system/emitter.ts';

interface OpenStream {
  id: string;
  kind: StreamItem['kind'];
  messageId: string | undefined;
  /** Unset in a replay, where the clock says nothing. */
  startedAt: number | undefined;
}

/** What a chat shows. Items are never changed in place, and no update costs more in a longer chat. */
export class Transcript {
  readonly changed = new Emitter<Delta>();
  readonly #items = new Map<string, Item>();
  readonly #userBlocks = new Map<string, acp.ContentBlock[]>();
  /** The streamed items of this turn by the agent's message id, in case it retracts them. */
  readonly #streamed = new Map<string, string[]>();
  /** By the message after whose work each goes, those that a replay has yet to reach. */
  #savedReceipts = new Map<string, Receipt>();
  #lastUserId = '';
  #stream: OpenStream | undefined;
  #lastId: string | undefined;
  #count = 0;

  get items(): Item[] {
    return [...this.#items.values()];
  }

  get isEmpty(): boolean {
    return this.#items.size === 0;
  }

  get last(): Item | undefined {
    return this.get(this.#lastId ?? '');
  }

  get userCount(): number {
    return this.#userBlocks.size;
  }

  get lastUserBlocks(): acp.ContentBlock[] {
    return [...this.#userBlocks.values()].at(-1) ?? [];
  }

  get(id: string): Item | undefined {
    return this.#items.get(id);
  }

  /** This item and all after it. */
  from(id: string): Item[] {
    const { items } = this;
    return items.slice(items.findLastIndex((item) => item.id === id));
  }

  blocksOf(userMessageId: string): acp.ContentBlock[] {
    return this.#userBlocks.get(userMessageId) ?? [];
  }

  put(item: Item): void {
    if (!this.#items.has(item.id)) {
      this.endStream();
      this.#lastId = item.id;
    }
    this.#items.set(item.id, item);
    this.changed.fire({ op: 'put', item });
  }

  putUser(id: string, blocks: acp.ContentBlock[]): void {
    if (blocks.every(isHidden)) return;
    const { text, attachments } = toMessage(blocks);
    if (id !== this.#lastUserId) this.putSavedReceipt();
    this.#lastUserId = id;
    this.#userBlocks.set(id, blocks);
    this.#streamed.clear();
    this.put({ kind: 'user', id, text, chips: attachments.map(chipOf) });
  }

  putUsage(userMessageId: string, usage: Usage): void {
    const message = this.get(userMessageId);
    if (message?.kind === 'user') this.put({ ...message, usage });
  }

  addUserChunk({ content, messageId }: acp.ContentChunk): void {
    const id = messageId ?? (this.last?.kind === 'user' ? this.last.id : this.#newId());
    this.putUser(id, [...this.blocksOf(id), content]);
  }

  addChunk(kind: StreamItem['kind'], chunk: acp.ContentChunk, live: boolean): void {
    if (chunk.content.type === 'image' && !isHidden(chunk.content))
      return this.put({ kind: 'reply', id: this.#newId(), text: '', done: true, image: imageUrl(chunk.content) });
    const text = textOf(chunk.content);
    const messageId = chunk.messageId ?? undefined;
    const stream = this.#stream;
    const open = stream?.kind === kind && stream.messageId === messageId ? this.#openItem() : undefined;
    if (open) {
      this.#items.set(open.id, { ...open, text: open.text + text });
      this.changed.fire({ op: 'append', id: open.id, text });
      return;
    }
    // GLM often sends a bare line break before a tool call.
    if (!text.trim()) return;
    const id = this.#newId();
    const { durationMs, report } = readMeta<ThoughtMeta & ReplyMeta>(chunk);
    this.put({ kind, id, text, done: false, durationMs, ...(report && { report }) });
    this.#stream = { id, kind, messageId, startedAt: live ? Date.now() : undefined };
    if (messageId) this.#streamed.set(messageId, [...(this.#streamed.get(messageId) ?? []), id]);
  }

  endStream(): void {
    const open = this.#openItem();
    const startedAt = this.#stream?.startedAt;
    this.#stream = undefined;
    if (open) this.put({ ...open, done: true, durationMs: open.durationMs ?? (startedAt && Date.now() - startedAt) });
  }

  addNotice(notice: Omit<NoticeItem, 'kind' | 'id'>): string {
    const id = this.#newId();
    this.put({ kind: 'notice', id, ...notice });
    return id;
  }

  /** Before a replay. The agent knows nothing of them. */
  expectReceipts(receipts: Receipt[]): void {
    this.#savedReceipts = new Map(receipts.map((receipt) => [receipt.through, receipt]));
    this.#lastUserId = '';
  }

  putSavedReceipt(): void {
    const receipt = this.#savedReceipts.get(this.#lastUserId);
    this.#savedReceipts.delete(this.#lastUserId);
    if (receipt) this.put(receiptItem(receipt));
  }

  /** Removes what the agent streamed under this message id. */
  retract(messageId: string): void {
    this.remove(this.#streamed.get(messageId) ?? []);
    this.#streamed.delete(messageId);
  }

  /** Removes this item and all after it. */
  truncate(id: string): void {
    const ids = [...this.#items.keys()];
    if (ids.includes(id)) this.remove(ids.slice(ids.indexOf(id)));
  }

  clear(): void {
    this.remove([...this.#items.keys()]);
  }

  remove(ids: string[]): void {
    const removed = ids.filter((id) => this.#items.delete(id));
    for (const id of removed) this.#userBlocks.delete(id);
    if (removed.length > 0) this.changed.fire({ op: 'remove', ids: removed });
  }

  #openItem(): StreamItem | undefined {
    return this.#stream && (this.#items.get(this.#stream.id) as StreamItem | undefined);
  }

  #newId(): string {
    return `item:${++this.#count}`;
  }
}

export function receiptItem(receipt: Receipt): ReceiptItem {
  return { ...receipt, kind: 'receipt', id: `receipt:${receipt.through}` };
}

export function textOf(block: acp.ContentBlock): string {
  if (isHidden(block)) return '';
  if (block.type === 'text') return block.text;
  if (block.type === 'resource_link') return `[${block.title || block.name}](<${block.uri}>)`;
  return block.type === 'resource' && 'text' in block.resource ? block.resource.text : `[${block.type}]`;
}
