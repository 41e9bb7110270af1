import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { t } from '@vscode/l10n';
import type { Chip } from '../../protocol/panel-items.ts';
import { type Attachment, LIMITS } from '../../protocol/panel-state.ts';
import type { Unsent } from './drafts.ts';
import { chipOf, type Message } from './view/content.ts';
import { Emitter } from '../../system/emitter.ts';

export interface Queued extends Message {
  /** It waits for the end of the peak hours, at this time in epoch ms. */
  waitsUntil?: number;
  /** Becomes the id of the user message. */
  id: string;
  /** Offered to the running turn, which has not taken it yet. */
  steering: boolean;
}

/** All of a chat that the agent has not seen: the draft, the queue, and the offer to retry. */
export class Outbox {
  readonly changed = new Emitter();
  /** The draft's text changed other than by typing. */
  readonly draftReplaced = new Emitter<string>();
  #state: Unsent & { queue: Queued[] };
  #chips: { of: Attachment[]; list: Chip[] } | undefined;

  constructor(saved: Unsent) {
    this.#state = { ...saved, queue: saved.queue.map(toQueued) };
  }

  get draft(): Message {
    return this.#state.draft;
  }

  /** Kept from one reading to the next, so that comparing them never has to read an image. */
  get chips(): Chip[] {
    const { attachments } = this.draft;
    if (this.#chips?.of !== attachments) this.#chips = { of: attachments, list: attachments.map(chipOf) };
    return this.#chips.list;
  }

  get queue(): Queued[] {
    return this.#state.queue;
  }

  get notes(): string[] {
    return this.#state.notes;
  }

  get wayOn(): Unsent['wayOn'] {
    return this.#state.wayOn;
  }

  get saved(): Unsent {
    const queue = this.queue.map(({ text, attachments, waitsUntil }) => ({ text, attachments, waitsUntil }));
    return { ...this.#state, queue };
  }

  set(change: Partial<Unsent & { queue: Queued[] }>): void {
    this.#state = { ...this.#state, ...change };
    this.changed.fire();
  }

  type(text: string): void {
    this.set({ draft: { ...this.draft, text } });
  }

  replaceDraft(draft: Message): void {
    this.set({ draft });
    this.draftReplaced.fire(draft.text);
  }

  attach(added: Attachment[]): void {
    const attachments = joinAttachments(this.draft.attachments, added);
    checkSize({ text: '', attachments });
    this.set({ draft: { ...this.draft, attachments } });
  }

  detach(index: number): void {
    this.set({ draft: { ...this.draft, attachments: this.draft.attachments.filter((_, at) => at !== index) } });
  }

  /** Returns a message to the draft, ahead of whatever is being typed. */
  takeBack({ text, attachments }: Message): void {
    this.replaceDraft({
      text: [text, this.draft.text].filter(Boolean).join('\n\n'),
      attachments: joinAttachments(attachments, this.draft.attachments),
    });
  }

  enqueue(message: Message & Pick<Queued, 'waitsUntil'>): Queued {
    const queued = toQueued(message);
    this.set({ queue: [...this.queue, queued] });
    return queued;
  }

  change(id: string, change: Partial<Queued>): void {
    this.set({ queue: this.queue.map((queued) => (queued.id === id ? { ...queued, ...change } : queued)) });
  }

  putFirst(queued: Queued): void {
    this.set({ queue: [queued, ...this.queue.filter(({ id }) => id !== queued.id)] });
  }

  remove(id: string): void {
    this.set({ queue: this.queue.filter((queued) => queued.id !== id) });
  }
}

export function joinAttachments(first: Attachment[], second: Attachment[]): Attachment[] {
  return [...first, ...second.filter((added) => !first.some((known) => isDeepStrictEqual(known, added)))];
}

export function checkSize({ text, attachments }: Message): void {
  if (attachments.length > LIMITS.attachments) {
    throw new Error(t('A message holds at most {0} attachments. Attach their folder instead.', LIMITS.attachments));
  }
  if ([{ text }, ...attachments].some((part) => 'text' in part && part.text.length > LIMITS.textChars)) {
    throw new Error(t('This text is longer than {0} characters. Save it as a file and attach that.', LIMITS.textChars));
  }
}

function toQueued(message: Message): Queued {
  return { ...message, id: randomUUID(), steering: false };
}
