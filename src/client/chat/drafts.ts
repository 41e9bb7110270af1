import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Attachment } from '../../protocol/panel-state.ts';
import { renameWhenFreeSync } from '../../system/busy-files.ts';
import { describeError } from '../acp/errors.ts';
import { type Ending, spentSchema } from './turn-endings.ts';

const VERSION = 2;
const SAVE_DELAY_MS = 150;
const PROMPTS = 50;
const PROMPT_CHARS = 10_000;

const attachment: z.ZodType<Attachment> = z.union([
  z.object({ kind: z.literal(['file', 'link', 'folder']), path: z.string() }),
  z.object({
    kind: z.literal('selection'),
    path: z.string(),
    startLine: z.number(),
    endLine: z.number(),
    text: z.string(),
  }),
  z.object({ kind: z.literal('text'), label: z.string(), text: z.string() }),
  z.object({ kind: z.literal('image'), label: z.string(), mimeType: z.string(), data: z.string() }),
]);
const message = z.object({ text: z.string(), attachments: z.array(attachment) });
const ending: z.ZodType<Ending> = z.object({
  severity: z.enum(['info', 'warning', 'error']),
  text: z.string(),
  action: z.enum(['retry', 'set_key', 'switch_model', 'new_chat', 'continue']).optional().catch('retry'),
  model: z.string().optional().catch(undefined),
  spent: spentSchema,
  waitsUntil: z.number().optional().catch(undefined),
});
const unsent = z.object({
  draft: message,
  queue: z.array(message.extend({ waitsUntil: z.number().optional().catch(undefined) })),
  /** `userMessages` is how many the chat had then. With `unsaved`, the last one is first in the queue again. */
  wayOn: z.object({ notice: ending, unsaved: z.boolean(), userMessages: z.number() }).optional(),
  /** Words for the model, which ride on the next message. */
  notes: z.array(z.string()),
  /** Only version 1 made this: the rewind that Undo takes back. */
  undoable: z.enum(['files', 'conversation', 'both']).nullish(),
});
const address = z.object({ agentId: z.string(), sessionId: z.string().optional(), worktreeId: z.string().optional() });
const stored = z.object({
  version: z.literal([1, VERSION]),
  active: address.optional(),
  prompts: z.array(z.string()),
  unsent: z.record(z.string(), unsent),
});

export type Unsent = z.infer<typeof unsent>;
/** A chat with no message yet has no session worth keeping, so it is known by its worktree if it has one. */
export type ChatAddress = z.infer<typeof address>;

export const NOTHING_UNSENT: Unsent = { draft: { text: '', attachments: [] }, queue: [], notes: [] };

/** What the panel keeps of a workspace across reloads: the chat on show, and all that is typed but not sent. */
export class Drafts {
  readonly #file: string;
  readonly #warn: (text: string) => void;
  readonly #data: z.infer<typeof stored>;
  #timer: NodeJS.Timeout | undefined;
  #failing = false;

  constructor(file: string, warn: (text: string) => void) {
    this.#file = file;
    this.#warn = warn;
    this.#data = this.#read() ?? { version: VERSION, prompts: [], unsent: {} };
  }

  get active(): ChatAddress | undefined {
    return this.#data.active;
  }

  get prompts(): string[] {
    return this.#data.prompts;
  }

  setActive(active: ChatAddress): void {
    this.#data.active = active;
    this.#saveSoon();
  }

  addPrompt(text: string): void {
    if (!text || text.length > PROMPT_CHARS) return;
    this.#data.prompts = [...this.prompts.filter((prompt) => prompt !== text), text].slice(-PROMPTS);
    this.#saveSoon();
  }

  recall(chat: ChatAddress): Unsent {
    return this.#data.unsent[keyOf(chat)] ?? NOTHING_UNSENT;
  }

  keep(chat: ChatAddress, value: Unsent): void {
    const { draft, queue, notes, undoable, wayOn } = value;
    if (!draft.text && !undoable && !wayOn && draft.attachments.length + queue.length + notes.length === 0)
      return this.forget(chat);
    this.#data.unsent[keyOf(chat)] = value;
    this.#saveSoon();
  }

  forget(chat: ChatAddress): void {
    if (!this.#data.unsent[keyOf(chat)]) return;
    delete this.#data.unsent[keyOf(chat)];
    this.#saveSoon();
  }

  /** Synchronous, because it is also the last thing that a closing window does. */
  flush(): void {
    if (!this.#timer) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    try {
      const scratch = `${this.#file}.${process.pid}.tmp`;
      mkdirSync(dirname(this.#file), { recursive: true });
      writeFileSync(scratch, JSON.stringify({ ...this.#data, version: VERSION }), { mode: 0o600 });
      renameWhenFreeSync(scratch, this.#file);
      this.#failing = false;
    } catch (error) {
      if (!this.#failing)
        this.#warn(t('Unsent messages cannot be saved, so a reload would lose them: {0}', describeError(error)));
      this.#failing = true;
    }
  }

  #saveSoon(): void {
    this.#timer ??= setTimeout(() => this.flush(), SAVE_DELAY_MS);
  }

  #read(): z.infer<typeof stored> | undefined {
    try {
      return stored.parse(JSON.parse(readFileSync(this.#file, 'utf8')));
    } catch {
      const aside = `${this.#file}.${Date.now()}.unread`;
      try {
        renameSync(this.#file, aside);
        this.#warn(t('The saved drafts are damaged or from a newer version. They were moved to {0}.', aside));
      } catch {
        // There is no file yet.
      }
      return undefined;
    }
  }
}

/** An agent's chats with no message share one draft, so it outlasts a worktree that is left unused. */
export function shareDraft(one: ChatAddress, other: ChatAddress): boolean {
  return keyOf(one) === keyOf(other);
}

function keyOf({ agentId, sessionId }: ChatAddress): string {
  return `${agentId}/${sessionId ?? ''}`;
}
