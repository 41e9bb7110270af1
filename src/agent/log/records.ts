import type * as acp from '@agentclientprotocol/sdk/unstable';
import * as z from 'zod';
import { EFFORTS } from '../../glm/models.ts';
import { REASONING_FORMS } from '../../glm/wire.ts';
import { GOAL_VERDICTS } from '../../protocol/goal.ts';
import { NEW_TESTS, OLD_TESTS } from '../../protocol/proof.ts';
import { MODES } from '../../protocol/modes.ts';
import type { Report } from '../../protocol/reports.ts';
import { usageSchema } from './spending.ts';

/** The stored format of a chat: one of these records on each line. `docs/chats.md` describes it. */
export const LOG_VERSION = 4;

const text = z.string();
const image = z.object({ mimeType: text, data: text });
const usage = usageSchema;
const card = shaped<acp.ToolCall>(z.looseObject({ toolCallId: text, title: text }));
const call = z.object({ id: text.min(1), name: text.regex(/^[\w-]{1,64}$/), arguments: text.refine(isJsonObject) });
const tool = z.object({ name: text, description: text, parameters: z.record(text, z.unknown()) });

export const blockSchema = shaped<acp.ContentBlock>(
  z.discriminatedUnion('type', [
    z.looseObject({ type: z.literal('text'), text }),
    z.looseObject({ type: z.literal(['image', 'audio']), ...image.shape }),
    z.looseObject({ type: z.literal('resource_link'), uri: text }),
    z.looseObject({ type: z.literal('resource'), resource: z.looseObject({ uri: text }) }),
  ]),
);

export const restoreReportSchema = z.object({
  id: text.min(1),
  action: z.enum(['revert', 'rewind', 'undo']),
  paths: z.array(text),
  stillChanged: z.array(text),
});

export const goalSchema = z.object({ kind: z.enum(['command', 'words']), text });

const proof = z.object({
  since: text,
  changedTests: z.array(text),
  oldTests: z.enum(OLD_TESTS),
  newTests: z.enum(NEW_TESTS),
  reason: text.optional(),
});

const ownRecordSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('chat'), version: z.number(), cwd: text, createdAt: text }),
  z.object({
    type: z.literal('config'),
    mode: z.enum(MODES),
    model: text,
    effort: z.enum(EFFORTS),
    /** The name of the model's connection. Unset, the first. */
    connection: text.optional(),
  }),
  z.object({ type: z.literal('title'), title: text, source: z.enum(['prompt', 'model', 'user']) }),
  z.object({
    type: z.literal('setup'),
    system: text,
    tools: z.array(tool),
    clientPrompt: z.object({ mode: text, text }).optional(),
    /** The tools are those of this connection. */
    connection: text.optional(),
  }),
  z.object({
    type: z.literal('user'),
    id: text,
    blocks: z.array(blockSchema),
    /** What the model reads in place of the typed text, for a slash command. */
    expansion: text.optional(),
    /** Answered by the agent itself, so the model never sees it. */
    local: z.boolean().optional(),
  }),
  z.object({
    type: z.literal('assistant'),
    id: text,
    thought: text,
    thoughtMs: z.number().optional(),
    /** How the thought came, and from whom, so that it can go back the same way. */
    reasoning: z
      .object({ source: text, form: z.enum(REASONING_FORMS), details: z.array(z.record(text, z.unknown())).optional() })
      .optional(),
    /** The thought filled the whole reply, and the model is to go on from it. */
    unfinished: z.boolean().optional(),
    text,
    calls: z.array(call),
    usage: usage.optional(),
    local: z.boolean().optional(),
    /** The figures of `/usage` or `/context`. */
    report: shaped<Report>(z.looseObject({ textLength: z.number() })).optional(),
  }),
  /** A call that changes something has passed the gate. With no result after it, its effect is unknown. */
  z.object({ type: z.literal('started'), card }),
  z.object({
    type: z.literal('result'),
    card,
    text,
    /** All of it, where `text` had to be cut. */
    whole: text.optional(),
    /** What the user said with the approval. It is in `text` too. */
    said: text.optional(),
    /** Up to version 2, the cards of a skill's own calls. */
    children: z.array(card).optional(),
    images: z.array(image).optional(),
    seen: z.record(text, text).optional(),
    changed: z.array(text).optional(),
  }),
  /** For the model only. A newer note on the same topic supersedes it. */
  z.object({ type: z.literal('note'), topic: text, text }),
  z.object({ type: z.literal('description'), imageKey: text, text }),
  z.object({
    type: z.literal('plan'),
    entries: z.array(shaped<acp.PlanEntry>(z.looseObject({ content: text, status: text }))),
  }),
  /** `text` stands for everything before the message `keepFrom`, or before this record. */
  z.object({
    type: z.literal('compaction'),
    text,
    summary: text,
    keepFrom: text.optional(),
    /** No model could write a summary, so `summary` is a list of the newest steps. */
    unsummarized: z.boolean().optional(),
  }),
  /** The results of these calls are one line each from now on. `before` and `after` are the chat's size in tokens. */
  z.object({ type: z.literal('fold'), callIds: z.array(text), before: z.number(), after: z.number() }),
  /** The service refused this message, so the model no longer sees it or its turn. */
  z.object({ type: z.literal('refused'), messageId: text }),
  /** Tokens spent outside the chat's own steps. */
  z.object({ type: z.literal('spent'), usage }),
  z.object({ type: z.literal('rewind'), messageId: text }),
  z.object({ type: z.literal('undo_rewind') }),
  /** The user restored files. It is a fact about the disk, so it outlives the messages around it. */
  z.object({ type: z.literal('restore'), ...restoreReportSchema.shape }),
  /** The user has been told of the damaged lines above. */
  z.object({ type: z.literal('mended') }),
  /** A subagent begins in the call `callId`. With `resumes`, it starts from the conversation of that earlier call. */
  z.object({ type: z.literal('subagent'), callId: text, agent: text, title: text, resumes: text.optional() }),
  /** Sets the condition for ending or, without `goal`, clears it. */
  z.object({ type: z.literal('goal'), goal: goalSchema.optional() }),
  /** The goal was checked. `failure` is a hash of what was wrong, and `end` says why no round follows. */
  z.object({
    type: z.literal('round'),
    failure: text.optional(),
    end: z.object({ verdict: z.enum(GOAL_VERDICTS), text, proof: proof.optional() }).optional(),
  }),
]);

export const recordSchema = z.discriminatedUnion('type', [
  ownRecordSchema,
  /** A record in the conversation of the subagent that works in the call `callId`. */
  z.object({ type: z.literal('sub'), callId: text, record: ownRecordSchema }),
]);

export type ChatRecord = z.infer<typeof recordSchema>;
export type RecordOf<Type extends ChatRecord['type']> = Extract<ChatRecord, { type: Type }>;
export type Call = z.infer<typeof call>;
export type Image = z.infer<typeof image>;
export type ChatConfig = Omit<RecordOf<'config'>, 'type'>;

/** Something that the model should know. It starts in the system prompt; a change arrives as a note, to keep the cache. */
export type Topic = Omit<RecordOf<'note'>, 'type'>;

/** The first version of the log that has such a record. Version 1 would send a chat to the wrong connection. */
export function versionOf(record: ChatRecord): number {
  if (record.type === 'config') return record.connection || record.mode === 'auto' ? 2 : 1;
  if (unwrapped(record).type === 'fold') return 4;
  if (['subagent', 'sub', 'goal', 'round'].includes(record.type)) return 3;
  return record.type === 'restore' ? 2 : 1;
}

export function ofType<Type extends ChatRecord['type']>(type: Type): (record: ChatRecord) => record is RecordOf<Type> {
  return (record): record is RecordOf<Type> => record.type === type;
}

/** The record itself, whether the chat or one of its subagents wrote it. */
export function unwrapped(record: ChatRecord): z.infer<typeof ownRecordSchema> {
  return record.type === 'sub' ? record.record : record;
}

/** An ACP value, checked only in the fields that we read. */
function shaped<Type>(schema: z.ZodType): z.ZodType<Type> {
  return schema as z.ZodType<Type>;
}

function isJsonObject(json: string): boolean {
  try {
    return json.startsWith('{') && Boolean(JSON.parse(json));
  } catch {
    return false;
  }
}
