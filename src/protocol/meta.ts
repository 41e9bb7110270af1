import type { Observed } from './changes.ts';
import type { Usage } from './cost.ts';
import type { Goal, GoalEnd, GoalState } from './goal.ts';
import type { Mode } from './modes.ts';
import type { Report } from './reports.ts';
import type { Confinement, Revealed } from './sandbox.ts';

/** The fields that GLM Agent adds to standard ACP messages. Each stands under `_meta.glm`. */

/** On `session/prompt`. */
export interface PromptMeta {
  /** Names this user message in replays, rewinds and forks. */
  messageId?: string;
  /** Go on from the saved history without a new message: Retry and Continue. */
  resume?: boolean;
  /** Sets the chat's goal along with this message. */
  goal?: Goal;
}

/** What ended a turn before the model had finished: a hook, or the same call made again and again. */
export type StoppedBy = 'hook' | 'repeats';

/** On the response to `session/prompt`. */
export interface TurnEndMeta {
  goal?: GoalEnd;
  stoppedBy?: StoppedBy;
}

/** On `session/fork`. */
export interface ForkMeta {
  /** The copy ends just before this user message. */
  beforeMessageId?: string;
}

/** On `session/request_permission`. */
export interface PermissionMeta {
  /** The exact command line, for a command. */
  command?: string;
  /** What is at risk, as a sentence for the user. */
  warning?: string;
  /** The rules that the first `allow_always` option saves, as the user should read them. */
  rules?: string[];
  /** By option id, the name of the mode that it switches the chat to, beside allowing the call. */
  modes?: Record<string, string>;
  /** For an unattended client, the strictest mode in which this call would not ask. */
  allowedIn?: Mode;
  /** For a question about a host: what `--allow-host` would have to name. */
  host?: string;
  /** The options are answers to this Markdown text, not permissions. `feedback` is a typed answer. */
  question?: string;
  /** For a client with `batchReview`: `size` requests with this `id` come at once, each an edit of another file. */
  batch?: { id: string; size: number };
}

/** On the response to `session/request_permission`. */
export interface DecisionMeta {
  /** By path, the whole text that the user approved where it differs from the proposal. */
  edited?: Record<string, string>;
  feedback?: string;
}

/** On `fs/write_text_file`. */
export interface WriteMeta {
  /** The text that the proposal started from, or null for a new file. If it is gone, the write fails with `STALE_FILE`. */
  expectedText?: string | null;
}

export const STALE_FILE = -32010;

/** On `terminal/create`. */
export interface TerminalMeta {
  /** The line to run in the user's shell, in place of `command` and `args`. */
  commandLine?: string;
  /** It outlives the turn, so the user gets a way to see and stop it. */
  background?: boolean;
  /** For a client that serves `_glm/sandbox/status`: run it in the sandbox, or fail. */
  confinement?: Confinement;
  /** Paths from `_glm/sandbox/limits` that the user lets it write. */
  unlocked?: string[];
  /** `_glm/terminal/page` masks the values of secret files and variables, but for these. */
  maskedBut?: Revealed;
}

/** On `tool_call` and `tool_call_update`. */
export interface ToolCallMeta {
  /** The subagent's card that this call belongs in. */
  parentId?: string;
  /** Of a subagent's card: the tokens that it has spent. */
  tokens?: number;
  /** It failed because the user said no. */
  rejected?: boolean;
  /** It failed because the turn was stopped. */
  stopped?: boolean;
  exitCode?: number;
  /** What a command or an MCP tool changed. */
  observed?: Observed;
  /** How a command ran. */
  confinement?: Confinement | 'none';
}

/** On a replayed `agent_thought_chunk`. */
export interface ThoughtMeta {
  durationMs?: number;
}

/** On an `agent_message_chunk` that is a whole answer. */
export interface ReplyMeta {
  report?: Report;
}

/** On the config option of the model. */
export interface ModelMeta {
  /** Its connection is on the Coding Plan, whose credits cost double in the peak hours. */
  peakHours?: boolean;
}

/** On `usage_update`. */
export interface UsageMeta {
  /** The share of the last request that the service had cached, from 0 to 1. */
  cachedShare?: number;
  /** The size of the context at which the chat is compacted. */
  compactsAt?: number;
  /** All that the chat has spent so far. */
  spent?: Usage;
  /** For a client with `turnCosts`: by user message, all that its turn has spent. Turns that have not changed are left out. */
  turns?: Record<string, Usage>;
}

export type ChatEvent =
  /** An attempt failed: remove its text, thoughts and tool cards. */
  | { type: 'retract'; messageId: string; toolCallIds: string[] }
  /** The agent waits until `at` (epoch ms). Any later update or the end of the turn ends the wait. */
  | { type: 'retry'; reason: string; attempt: number; maxAttempts: number; at: number }
  /** Slow work with no output of its own. Any later update, an empty text or the end of the turn ends it. */
  | { type: 'busy'; text: string }
  /** `/bisect` has found this operation of the chat's history. `task` is the message that hands it to the model. */
  | { type: 'bisected'; operationId: string; task: string };

/** On an otherwise empty `session_info_update`, which keeps the event in order with the text around it. */
export interface EventMeta {
  event?: ChatEvent;
}

/** On `session_info_update`. */
export interface GoalMeta {
  goal?: GoalState | null;
}

/** Another connection on which a chat could go on. */
export interface WayAround {
  name: string;
  /** A value of the model picker. */
  model: string;
}

/** The connection's quota or credit is used up. */
export interface Spent {
  /** When it comes back by itself, in epoch ms. */
  resetsAt?: number;
  others: WayAround[];
}

/** The `data` of an error from `session/prompt`, whose `message` is a sentence for the user. */
export interface ErrorData {
  action?: 'retry' | 'set_key' | 'switch_model' | 'new_chat';
  /** With `switch_model`, a model that should work. */
  model?: string;
  spent?: Spent;
  /** The message did not reach the chat's log, so a retry must send it again, not `resume`. */
  unsaved?: boolean;
}

export function withMeta<Meta extends object>(glm: Meta): { _meta: { glm: Meta } } {
  return { _meta: { glm } };
}

export function readMeta<Meta extends object>(
  message: { _meta?: Record<string, unknown> | null } | null | undefined,
): Partial<Meta> {
  const glm = message?._meta?.glm;
  return typeof glm === 'object' && glm !== null ? glm : {};
}
