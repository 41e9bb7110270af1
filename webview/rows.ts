import { type Signal, signal } from '@preact/signals';
import type { Delta, Item } from '../src/protocol/panel-items.ts';

/** One item, with the thought that led to it, or a run of reads and searches with their thoughts. */
export interface Row {
  key: string;
  items: Signal<Signal<Item>[]>;
  turn: Turn | undefined;
}

/** Shared by the rows from one of the user's messages to the next. */
interface Turn {
  message: Signal<Item>;
  hasReceipt: boolean;
}

/** The transcript as the list shows it. Adding or changing an item touches that item's row alone. */
export class Rows {
  /** Changed in place: read `version` to follow it. */
  list: Row[] = [];
  readonly version = signal(0);
  /** What the user opened or closed, by item id. It outlives rows that scroll out of the window. */
  readonly toggled = signal<Record<string, boolean>>({});
  /** The sent message that is being edited. */
  readonly editing = signal<{ id: string; text: string } | undefined>(undefined);
  readonly #items = new Map<string, Signal<Item>>();

  reset(items: Item[]): void {
    this.#items.clear();
    for (const item of items) this.#items.set(item.id, signal(item));
    this.toggled.value = {};
    this.editing.value = undefined;
    this.#regroup();
  }

  apply(delta: Delta): void {
    if (delta.op === 'remove') {
      for (const id of delta.ids) this.#items.delete(id);
      return this.#regroup();
    }
    const known = this.#items.get(delta.op === 'put' ? delta.item.id : delta.id);
    if (delta.op === 'append') {
      const item = known?.peek();
      if (known && item && 'text' in item) known.value = { ...item, text: item.text + delta.text };
    } else if (known) {
      known.value = delta.item;
    } else {
      const added = signal(delta.item);
      this.#items.set(delta.item.id, added);
      this.#place(added);
      this.version.value++;
    }
  }

  #regroup(): void {
    this.list = [];
    for (const item of this.#items.values()) this.#place(item);
    this.version.value++;
  }

  #place(item: Signal<Item>): void {
    const { kind, id } = item.peek();
    const thinking = lastOf(this.list.at(-1))?.kind === 'thought' ? this.list.at(-1) : undefined;
    const before = this.list.at(thinking ? -2 : -1);
    if (repeats(item.peek(), lastOf(this.list.at(-1)))) this.list.pop();
    if (before && explores(item.peek()) && explores(lastOf(before))) {
      if (thinking) this.list.pop();
      before.items.value = [...before.items.peek(), ...(thinking?.items.peek() ?? []), item];
    } else if (thinking && lastOf(before)?.kind === 'tool' && (kind === 'tool' || kind === 'reply')) {
      // In the course of a task, a line for each thought would double its length.
      thinking.items.value = [...thinking.items.peek(), item];
    } else {
      const turn = kind === 'user' ? { message: item, hasReceipt: false } : this.list.at(-1)?.turn;
      if (turn && kind === 'receipt') turn.hasReceipt = true;
      this.list.push({ key: id, items: signal([item]), turn });
    }
  }
}

function lastOf(row: Row | undefined): Item | undefined {
  return row?.items.peek().at(-1)?.peek();
}

/** The agent says how a goal ended, for any client, and a receipt begins with the same words. */
function repeats(item: Item, last: Item | undefined): boolean {
  return item.kind === 'receipt' && last?.kind === 'notice' && last.text === item.check?.text;
}

function explores(item: Item | undefined): boolean {
  return item?.kind === 'tool' && (item.toolKind === 'read' || item.toolKind === 'search');
}
