import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { z } from 'zod';
import type { TokenUsage } from '../../glm/wire.ts';
import type { DecisionMeta, ToolCallMeta } from '../../protocol/meta.ts';
import type { ChatRecord } from '../log/records.ts';
import type { Effect } from '../permissions/effect.ts';
import type { ProjectAccess } from '../project/project-access.ts';
import type { Change } from './editing/proposal.ts';

export interface ToolContext {
  callId: string;
  signal: AbortSignal;
  project: ProjectAccess;
  /** By path, a hash of the text that the model last saw. It comes from the log, so it follows restarts and rewinds. */
  seen: ReadonlyMap<string, string>;
  /** The run's own records, for reading a result again. */
  history: readonly ChatRecord[];
  /** The gate cuts a longer result, so a tool that can page ends its page before that. */
  maxTokens: number;
  /** By path, what earlier calls have proposed for the same review. A further change to such a file builds on it. */
  unwritten?: ReadonlyMap<string, Change>;
  /** Replaces the content of the call's card while it runs. */
  show(content: acp.ToolCallContent[]): void;
}

export interface ToolResult {
  /** What the model reads. */
  text: string;
  failed?: boolean;
  /** The file whose instructions these are. They are cut only where the model cannot hold them, and the user is told. */
  instructionsOf?: string;
  /** What the card shows from now on, replays included. Unset, it shows `text`. */
  content?: acp.ToolCallContent[];
  /** For the model's eyes, or described if it cannot see. */
  images?: { mimeType: string; data: string }[];
  /** Entries to add to `ToolContext.seen`. */
  seen?: Record<string, string>;
  changed?: string[];
  exitCode?: number;
  /** It looked in on something that is still running, so the same result again is no loop. */
  waiting?: boolean;
  /** Of a subagent, for its card. They are counted already. */
  tokens?: number;
  /** Tokens that the tool itself spent. */
  usage?: TokenUsage;
}

/** A described call that has changed nothing yet. */
export interface Action {
  /** For the user, so translated. */
  title: string;
  /** Where it differs from the kind of the tool. */
  kind?: acp.ToolKind;
  effects: Effect[];
  /** Any file may change while it runs, though it needs no approval. A `command` or `mcp` effect implies this. */
  changesAnyFile?: boolean;
  /** It ends soon after Stop by itself, with a result that is worth the wait. */
  stopsItself?: boolean;
  /** Of a command, for its card. */
  confinement?: ToolCallMeta['confinement'];
  locations?: acp.ToolCallLocation[];
  /** Shown with the approval, such as the diff. */
  content?: acp.ToolCallContent[];
  /** Set where all that it does is to write this one file. */
  change?: Change;
  /** Returning `again` sends a rebased proposal through the gate once more. */
  run(decision: DecisionMeta): Promise<ToolResult | { again: Action }>;
}

/** A tool declares what it touches and never asks for permission. The message of anything it throws goes to the model. */
export interface Tool<Input = unknown> {
  name: string;
  description: string;
  /** A flat object: it gives the JSON schema, the parser and the type. */
  input: z.ZodType<Input>;
  /** Sent in place of the schema of `input`, for tools defined elsewhere. */
  jsonSchema?: Record<string, unknown>;
  /** It can be called by its name, but a request does not pay for its definition. */
  unlisted?: boolean;
  kind: acp.ToolKind;
  /** Neighbouring calls of such tools run at the same time. */
  parallel?: boolean;
  /** Names the card by one argument, while the others still stream or the call waits its turn. */
  preview?: { argument: string; title(value: string): string };
  describe(input: Input, context: ToolContext): Promise<Action>;
}

export function defineTool<Input>(tool: Tool<Input>): Tool {
  return tool;
}
