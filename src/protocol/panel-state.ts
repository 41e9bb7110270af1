import type { PermissionOption, PlanEntry } from '@agentclientprotocol/sdk/unstable';
import type { ChangedFile } from './changes.ts';
import type { Usage } from './cost.ts';
import type { Form } from './forms.ts';
import type { GoalState } from './goal.ts';
import type { ChatEvent } from './meta.ts';
import type { Mode } from './modes.ts';
import type { Chip, ToolPart } from './panel-items.ts';
import type { AgentSettings } from './settings.ts';

/** Context for a message. Paths are absolute and lines count from 1. */
export type Attachment =
  /** Read when the message is sent. */
  | { kind: 'file'; path: string }
  /** Only named, never read. */
  | { kind: 'link'; path: string }
  | { kind: 'folder'; path: string }
  | { kind: 'selection'; path: string; startLine: number; endLine: number; text: string }
  | { kind: 'text'; label: string; text: string }
  | { kind: 'image'; label: string; mimeType: string; data: string };

export const LIMITS = {
  attachments: 20,
  /** Of a typed message, and of each attached text. */
  textChars: 500_000,
  imageBytes: 30_000_000,
};

export interface Picker {
  id: string;
  name: string;
  category: string;
  value: string;
  options: { value: string; name: string; description?: string }[];
}

export interface Approval {
  id: string;
  kind: 'edit' | 'command' | 'question' | 'other';
  title: string;
  /** The command line, the question's Markdown, or the call's input. */
  body?: string;
  warning?: string;
  /** What the `allow_always` option saves. */
  rules: string[];
  /** By option id, the mode that it switches the chat to. */
  modes?: Record<string, string>;
  /** With an unattended host, the strictest mode in which the call would not ask. */
  allowedIn?: Mode;
  /** Of a question about a host. */
  host?: string;
  parts: ToolPart[];
  options: PermissionOption[];
  /** Whether the agent reads a typed reason or answer. */
  takesFeedback: boolean;
  /** Answered with values, in place of an option. Its `body` is plain text. */
  form?: Form;
  /** Set where each file is accepted or rejected by itself: the paths that accepting would reject. */
  leftOut?: string[];
}

export interface ChatFailure {
  text: string;
  /** The end of the agent's error output. */
  output?: string;
  authMethods: { id: string; name: string; description?: string }[];
  /** The agent's process has gone. */
  crashed: boolean;
}

export interface WorktreeState {
  branch: string;
  folder: string;
  /** How many files have changes that the checkout lacks. */
  unapplied: number;
  canUndoApply: boolean;
  /** Why its changes cannot be listed. */
  problem?: string;
}

/** One chat, without its transcript. Absent values are null, because JSON drops `undefined`. */
export interface ChatState {
  chatKey: string;
  agentId: string;
  title: string;
  phase: 'opening' | 'ready' | 'failed';
  failure: ChatFailure | null;
  turn: 'idle' | 'running' | 'stopping';
  wait: Extract<ChatEvent, { type: 'retry' | 'busy' }> | null;
  pickers: Picker[];
  /** The chosen mode runs everything without asking. */
  bypass: boolean;
  commands: { name: string; description: string; hint?: string }[];
  usage: { used: number; size: number; compactsAt?: number; cachedShare?: number; spent?: Usage } | null;
  /** Its credits cost double in the Coding Plan's peak hours. */
  hasPeakHours: boolean;
  goal: GoalState | null;
  plan: PlanEntry[];
  approvals: Approval[];
  queue: { id: string; text: string; attachments: number; steering: boolean; waitsUntil?: number }[];
  chips: Chip[];
  changes: ChangedFile[];
  /** The parts of Git's state that a revert would take back. */
  gitChanges: string[];
  /** The ids of the newest in the timeline. */
  lastOperation: string | null;
  lastRestore: string | null;
  restoring: { done: number; total: number } | null;
  background: { terminalId: string; commandLine: string }[];
  /** What the last rewind or revert put back, while that can be undone. */
  undoable: RewindScope | null;
  /** A restore was cut short, and can be finished. */
  unfinishedRestore: boolean;
  worktree: WorktreeState | null;
  can: { steer: boolean; stopSubagent: boolean; rewind: boolean; fork: boolean };
}

export type RewindScope = 'files' | 'conversation' | 'both';
export type Attention = 'running' | 'waiting' | 'unread';
/** Where a connection points: one of Z.AI's services, unless there is a `baseUrl`. */
export type Service = Pick<AgentSettings, 'region' | 'billing'> & { baseUrl: string };

/** What the editor around the chat contributes. */
export interface EditorState {
  /** The built-in agent has neither a key nor a custom URL. */
  needsSetup: boolean;
  /** Of the first connection. */
  connection: Service;
  trusted: boolean;
  roots: string[];
  /** The active file or selection. */
  activeChip: Chip | null;
}

export interface PanelState extends ChatState, EditorState {
  agents: { id: string; name: string }[];
  /** Chats out of sight that are at work or want the user. */
  others: { chatKey: string; title: string; attention: Attention }[];
  /** Earlier prompts, oldest first. */
  prompts: string[];
}

export const BUILT_IN_AGENT = 'glm';

export interface HistoryEntry {
  sessionId: string;
  title: string;
  updatedAt?: string;
  excerpt?: string;
  /** Of its worktree. */
  branch?: string;
  attention?: Attention;
  current: boolean;
}

export interface HistoryPage {
  query: string;
  entries: HistoryEntry[];
  /** Older chats exist, which a search finds. */
  more: boolean;
  error?: string;
  can: { rename: boolean; fork: boolean; delete: boolean };
}

export type Mention = { label: string; detail: string } & (
  | { kind: 'file' | 'folder'; path: string }
  | { kind: 'symbol'; path: string; startLine: number; endLine: number }
  | { kind: 'resource'; server: string; uri: string }
  | { kind: 'problems' }
  | { kind: 'diff' }
  | { kind: 'terminal' }
  | { kind: 'debug' }
);
