import * as z from 'zod';
import { GAP_REASONS } from '../../protocol/changes.ts';
import type { Receipt } from '../../protocol/receipt.ts';
import type { PathState } from './path-state.ts';

/** The stored format of a chat's history: one of these on each line. `docs/undo.md` describes it. */
export const JOURNAL_VERSION = 3;

const text = z.string();
const flag = z.boolean().optional();
const mode = z.number().optional();
export const hashSchema = text.regex(/^[\da-f]{64}$/);

export const stateSchema: z.ZodType<PathState> = z
  .discriminatedUnion('kind', [
    z.object({ kind: z.literal('file'), hash: hashSchema, mode }),
    z.object({ kind: z.literal('link'), target: text }),
    z.object({ kind: z.literal('folder'), mode }),
    z.object({ kind: z.literal('unkept'), why: z.enum(GAP_REASONS), version: text, folder: flag }),
  ])
  .nullable();

/** With `unsure`, someone else may have had a hand in it. */
const change = z.object({ path: text, before: stateSchema, after: stateSchema, unsure: flag });

const gitChange = z.object({
  /** Where Git keeps the repository. */
  folder: text,
  /** Empty, or for a linked worktree the way from `folder` to its own HEAD and index. */
  prefix: text,
  /** The top of its files. */
  top: text,
  /** `git/parts.ts` describes the names and their values. */
  parts: z.array(z.object({ name: text, before: text.nullable(), after: text.nullable() })),
  /** The oldest of the commits that it made, and of those that it put on a branch and no remote had. */
  made: z.array(text).optional(),
  unpushed: z.array(text).optional(),
  unsure: flag,
});

const operation = z.object({
  type: z.literal('operation'),
  id: text,
  action: z.enum(['edit', 'command', 'apply', 'revert', 'rewind', 'undo']),
  /** In epoch ms. Releases before this format kept no time. */
  at: z.number().optional(),
  title: text.optional(),
  changes: z.array(change),
  git: z.array(gitChange).optional(),
  /** Written ahead of the work. A later line with the same id says what came of it. */
  planned: flag,
  /** Of a rewind: the message that it went back to. */
  messageId: text.optional(),
  /** Of an undo: the restore that it takes back. */
  undoes: text.optional(),
  /** The same for restores, in several chats, that the user asked for as one. */
  batch: text.optional(),
});

/** Checked only in the fields without which it cannot be shown. */
const receipt = z.looseObject({
  messageId: text,
  through: text,
  changes: z.array(z.looseObject({ path: text })),
  hosts: z.array(text),
  refused: z.array(text),
}) as z.ZodType as z.ZodType<Receipt>;

export const entrySchema = z.discriminatedUnion('type', [
  operation,
  /** Retry and Continue begin a turn with no message. */
  z.object({ type: z.literal('turn'), messageId: text.optional(), title: text.optional() }),
  /** Commands ran unwatched; an agent did not say what it did; earlier entries were pruned; Git's state was not kept. */
  z.object({ type: z.literal('caveat'), about: z.enum(['unwatched', 'unreported', 'pruned', 'git']) }),
  /** The agent has the report with this id. */
  z.object({ type: z.literal('told'), id: text }),
  /** The conversation was rewound. With `withFiles`, the restore above belongs to that. */
  z.object({ type: z.literal('rewind'), withFiles: z.boolean() }),
  z.object({ type: z.literal('undo_rewind') }),
  /** Shown again with its chat. No restore depends on it. */
  z.object({ type: z.literal('receipt'), receipt }),
  /** The chat's worktree was removed, so nothing in that folder is to be listed or brought back. */
  z.object({ type: z.literal('forget'), folder: text }),
]);

export type Entry = z.infer<typeof entrySchema>;
export type EntryOf<Type extends Entry['type']> = Extract<Entry, { type: Type }>;
export type Operation = EntryOf<'operation'>;
export type Change = z.infer<typeof change>;
export type GitChange = z.infer<typeof gitChange>;
export type Caveat = EntryOf<'caveat'>['about'];

export function ofType<Type extends Entry['type']>(type: Type): (entry: Entry) => entry is EntryOf<Type> {
  return (entry): entry is EntryOf<Type> => entry.type === type;
}

export function isRestore(entry: Entry): entry is Operation & { action: 'revert' | 'rewind' | 'undo' } {
  return entry.type === 'operation' && ['revert', 'rewind', 'undo'].includes(entry.action);
}
