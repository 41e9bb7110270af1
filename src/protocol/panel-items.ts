import type { ToolCallStatus, ToolKind } from '@agentclientprotocol/sdk/unstable';
import type { Observed } from './changes.ts';
import type { Usage } from './cost.ts';
import type { ErrorData, Spent, ToolCallMeta } from './meta.ts';
import type { Receipt } from './receipt.ts';
import type { Report } from './reports.ts';
import type { Server } from './sandbox.ts';

/** What a message carries beside its text, as the user sees it. */
export interface Chip {
  kind: 'file' | 'folder' | 'text' | 'image';
  label: string;
  path?: string;
  line?: number;
  /** A `data:` URL. */
  image?: string;
}

export interface UserItem {
  kind: 'user';
  id: string;
  text: string;
  chips: Chip[];
  /** What its turn has spent. */
  usage?: Usage;
}

export interface StreamItem {
  kind: 'reply' | 'thought';
  id: string;
  text: string;
  done: boolean;
  durationMs?: number;
  /** A `data:` URL, in a reply that has no text. */
  image?: string;
  report?: Report;
}

export interface DiffLine {
  /** `…` stands for unchanged lines between two hunks. */
  mark: '+' | '-' | ' ' | '…';
  text: string;
}

export interface DiffPart {
  type: 'diff';
  path: string;
  /** The first changed line. */
  line: number;
  added: number;
  removed: number;
  lines: DiffLine[];
  /** Whether the change goes on past `lines`. */
  more: boolean;
}

export type ToolPart =
  | DiffPart
  | { type: 'text'; text: string }
  | { type: 'image'; url: string }
  | { type: 'link'; url: string; title: string }
  /** `coloured` is the output with the escapes that set its colours. */
  | { type: 'terminal'; terminalId: string; output: string; coloured?: string; servers?: Server[] };

export interface ToolItem {
  kind: 'tool';
  id: string;
  title: string;
  toolKind: ToolKind;
  status: ToolCallStatus | 'waiting' | 'rejected' | 'stopped';
  location?: { path: string; line?: number };
  parts: ToolPart[];
  exitCode?: number;
  /** The files that a command or an MCP tool changed. */
  observed?: Observed;
  confinement?: ToolCallMeta['confinement'];
  /** What a subagent has spent. */
  tokens?: number;
  /** The calls that a subagent made. */
  children: ToolItem[];
}

export interface NoticeItem {
  kind: 'notice';
  id: string;
  severity: 'info' | 'warning' | 'error';
  text: string;
  detail?: string;
  /** What a compaction left the model with, in Markdown. */
  summary?: string;
  action?: ErrorData['action'] | 'continue';
  /** With `switch_model`, a model that should work. */
  model?: string;
  spent?: Spent;
  /** The user has chosen to go on at this time, in epoch ms. */
  waitsUntil?: number;
  /** The step that `/bisect` found, and the message that hands it to the model. */
  culprit?: { operationId: string; task: string };
}

export interface ReceiptItem extends Receipt {
  kind: 'receipt';
  id: string;
}

export type Item = UserItem | StreamItem | ToolItem | NoticeItem | ReceiptItem;

export type Delta =
  /** Replaces the item with this id, or adds it at the end. */
  { op: 'put'; item: Item } | { op: 'append'; id: string; text: string } | { op: 'remove'; ids: string[] };
