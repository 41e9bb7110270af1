import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { Effort } from '../../glm/models.ts';
import type { TokenUsage } from '../../glm/wire.ts';
import type { RecordOf } from '../log/records.ts';
import type { Conversation } from '../log/saved-chat.ts';
import type { Tool } from '../tools/tool.ts';
import type { RunScope } from './scope.ts';
import type { StepBudget } from './step-budget.ts';
import type { TurnHooks } from './turn-hooks.ts';

/** One agent at work: the chat's own turn, or a subagent in it. */
export interface Run {
  scope: RunScope;
  conversation: Conversation;
  signal: AbortSignal;
  tools: Tool[];
  hooks: TurnHooks;
  steps: StepBudget;
  /** The calls that a slash command made in the model's place. */
  usersCalls: Set<string>;
  /** The card of a subagent. Its text and thoughts stay out of the chat. */
  parentId?: string;
  /** The subagents that led here, outermost first. */
  skillPath: string[];
  /** Paths that calls have read or written since the last step. */
  touched: Set<string>;
  /** No summary could be written, so none is asked for again until the chat has this many tokens, or is full. */
  retrySummaryAt: number;
  /** Read at each step, since the user may change it in mid-turn. */
  model(): { id: string; effort: Effort };
  /** A new system prompt and tool list. Asked for only where the cached prefix is lost anyway. */
  makeSetup(): Promise<RecordOf<'setup'>>;
  /** Adds the setup if there is none, and whatever else the model should know before its next step. */
  beforeStep(): Promise<void>;
  /** Whether a steering message waits for the model, so that the run must not end yet. */
  hasSteering(): boolean;
  show(update: acp.SessionUpdate): void;
  spend(usage: TokenUsage | undefined): void;
}

/** The context of the run's model, in tokens. */
export function windowOf(run: Run): number {
  return run.scope.limits.of(run.model().id, run.scope.settings).contextTokens;
}
