import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import type { GoalState } from '../../protocol/goal.ts';
import type { ChatEvent, DecisionMeta, PermissionMeta } from '../../protocol/meta.ts';
import type { Mode } from '../../protocol/modes.ts';
import type { ClientOffer } from '../../protocol/offers.ts';
import type { ChatSettings } from '../context/chat-settings.ts';
import type { ModelLimits } from '../context/model-limits.ts';
import type { HookConsents } from '../instructions/hooks/hook-consent.ts';
import type { Sources } from '../instructions/places.ts';
import type { Skill } from '../instructions/skill-file.ts';
import type { ChatConfig, RecordOf, Topic } from '../log/records.ts';
import type { Conversation } from '../log/saved-chat.ts';
import type { ChatServers } from '../mcp/chat-servers.ts';
import type { ToolsRequest } from '../mcp/supervisor.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Verdict } from '../permissions/verdict.ts';
import type { ProjectAccess } from '../project/project-access.ts';
import type { UserQuestion } from '../tools/ask-user.ts';
import type { Tool } from '../tools/tool.ts';
import type { Models } from './models.ts';

/** All that this floor asks of the one above it. */

export type TextKind = 'agent_message_chunk' | 'agent_thought_chunk';

/** What a run tells the user, in order. */
export interface Updates {
  readonly offer: ClientOffer;
  readonly showsNotices: boolean;
  readonly showsCompactions: boolean;
  text(kind: TextKind, messageId: string, text: string): void;
  /** An update with `ToolCallMeta.parentId` is a subagent's, and `subagent_update` names a subagent by its call. */
  send(update: acp.SessionUpdate): void;
  goal(goal: GoalState | undefined): void;
  event(event: ChatEvent): void;
  notice(severity: 'info' | 'warning', title: string): void;
  warnOnce(sentence: string, topic?: string): void;
  /** Resolves when all of the above has reached the client. */
  drain(): Promise<void>;
}

export interface ChoiceRequest {
  toolCall: acp.ToolCallUpdate;
  options: acp.PermissionOption[];
  meta: PermissionMeta;
}

export interface Chosen {
  /** Undefined where the client dismissed the request. */
  optionId: string | undefined;
  decision: DecisionMeta;
}

export interface Question {
  title: string;
  isPermission: boolean;
}

/** What a turn leaves with its chat, to tell a user who is away. */
export interface Away {
  /** Returns what to call once the question is settled. */
  asking(question: Question): () => void;
  nextTurn(): void;
  chatClosed(): Promise<void>;
}

/** What a run asks the user. */
export interface Questions {
  /** Runs `work` once the earlier work given here has ended, so that the user gets one question at a time. */
  oneAtATime<Result>(work: () => Promise<Result>): Promise<Result>;
  choose(request: ChoiceRequest, signal: AbortSignal): Promise<Chosen>;
  /** A question of the model's. The answer is empty where the user gave none. */
  ask(question: UserQuestion, toolCallId: string, signal: AbortSignal): Promise<string>;
}

/** What surrounds any run, a subagent's too. The user may change it in mid-turn, so read it at each use. */
export interface RunScope {
  readonly id: string;
  readonly logPath: string;
  /** Aborts when the chat closes. */
  readonly signal: AbortSignal;
  readonly config: ChatConfig;
  /** As the chat's connection sees them. */
  readonly settings: ChatSettings;
  /** Of every connection. */
  readonly keys: string[];
  readonly project: ProjectAccess;
  readonly sources: Sources;
  readonly hookConsents: HookConsents;
  readonly models: Models;
  readonly limits: ModelLimits;
  readonly updates: Updates;
  readonly questions: Questions;
  /** Every call id in the chat. */
  readonly callIds: Set<string>;
  /** By its call, what stops each subagent that is at work. */
  readonly subagents: Map<string, AbortController>;
  refreshSettings(): Promise<void>;
  configure(change: Partial<ChatConfig>): Promise<void>;
  /** Resolves once enough is known of the connection's models for a request. */
  discover(): Promise<void>;
  /** By the chat's mode, unless another is given. */
  judge(effects: Effect[], mode?: Mode): Promise<Verdict>;
  mcpStatus(): Promise<McpServerStatus[]>;
}

/** A message that the user sent into the running turn. */
export interface Steering {
  message: RecordOf<'user'>;
  settle(taken: boolean): void;
}

/** What only the chat's own turn may use. */
export interface TurnScope extends RunScope {
  readonly saved: Conversation;
  /** Whether the hooks for the start of a chat have run since it was opened. */
  hasStarted: boolean;
  away: Away | undefined;
  /** Found out after the request that it was meant for had gone. The next one takes it. */
  readonly lateTopics: Topic[];
  /** Oldest first. The turn removes those that it settles. */
  readonly steering: Steering[];
  readonly clientPrompt: RecordOf<'setup'>['clientPrompt'];
  /** The web and vision tools, as far as the chat's connection has them. */
  serviceTools(): Tool[];
  readonly mcp: ChatServers;
  settleServers(request: ToolsRequest): Promise<void>;
  skills(): Promise<Skill[]>;
}
