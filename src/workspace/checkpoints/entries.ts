import * as z from 'zod';
import { GAP_REASONS, type PathState } from './path-state.ts';

/** The stored format of a chat's checkpoints: one of these on each line. `docs/undo.md` describes it. */
export const JOURNAL_VERSION = 2;

const text = z.string();
const mode = z.number().optional();
export const hashSchema = text.regex(/^[\da-f]{64}$/);
const why = z.enum(GAP_REASONS);

const state: z.ZodType<PathState> = z
  .discriminatedUnion('kind', [
    z.object({ kind: z.literal('file'), hash: hashSchema, mode }),
    z.object({ kind: z.literal('link'), target: text }),
    z.object({ kind: z.literal('folder'), mode }),
    z.object({ kind: z.literal('unkept'), why, version: text }),
  ])
  .nullable();
export { state as stateSchema };

const step = z.object({ path: text, from: state, to: state });

export const entrySchema = z.discriminatedUnion('type', [
  /** Retry and Continue begin a turn with no message. */
  z.object({ type: z.literal('turn'), messageId: text.optional() }),
  /** With `planned`, it is written ahead of the change. `restore` names the restore that makes the change. */
  z.object({ type: z.literal('before'), path: text, state, planned: state.optional(), restore: text.optional() }),
  /** With `unsure`, someone else may have had a hand in the change. */
  z.object({ type: z.literal('after'), path: text, state, unsure: z.boolean().optional() }),
  /** What was left out while a command ran. */
  z.object({ type: z.literal('gaps'), gaps: z.array(z.object({ path: text, why })) }),
  /** A command moved HEAD or changed what is staged. */
  z.object({
    type: z.literal('git'),
    repository: text,
    head: z.object({ from: text, to: text }).optional(),
    staged: z.boolean().optional(),
  }),
  /** Commands ran unwatched; an agent did not say what it did; earlier entries were pruned. */
  z.object({ type: z.literal('caveat'), about: z.enum(['unwatched', 'unreported', 'pruned']) }),
  /** With `partial`, it takes back some lines of a file, and so leads to a version that never was. */
  z.object({
    type: z.literal('restore'),
    id: text,
    action: z.enum(['revert', 'rewind', 'undo']),
    plan: z.array(step),
    partial: z.boolean().optional(),
  }),
  z.object({ type: z.literal('restored'), id: text }),
  /** The agent has the report with this id. */
  z.object({ type: z.literal('told'), id: text }),
  /** The conversation was rewound. With `withFiles`, the restore above belongs to that. */
  z.object({ type: z.literal('rewind'), withFiles: z.boolean() }),
  z.object({ type: z.literal('undo_rewind') }),
  /** The chat's worktree was removed, so nothing in that folder is to be listed or brought back. */
  z.object({ type: z.literal('forget'), folder: text }),
]);

export type Entry = z.infer<typeof entrySchema>;
export type EntryOf<Type extends Entry['type']> = Extract<Entry, { type: Type }>;
export type Step = z.infer<typeof step>;
export type Caveat = EntryOf<'caveat'>['about'];

export function ofType<Type extends Entry['type']>(type: Type): (entry: Entry) => entry is EntryOf<Type> {
  return (entry): entry is EntryOf<Type> => entry.type === type;
}
