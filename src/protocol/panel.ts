import type { TimelinePage } from './changes.ts';
import type { FormValues } from './forms.ts';
import type { Delta, Item } from './panel-items.ts';
import type { Attachment, HistoryPage, Mention, PanelState, Service } from './panel-state.ts';

export type HostMessage =
  /** Sent when the page is ready and when another chat is shown. All that follows is relative to it. */
  | { type: 'snapshot'; state: PanelState; items: Item[]; draft: string }
  | { type: 'update'; state: Partial<PanelState>; deltas: Delta[] }
  /** A message that the user took back, or that could not be sent. */
  | { type: 'draft'; text: string }
  | { type: 'showChat'; focus: boolean }
  | { type: 'showHistory' }
  | { type: 'showTimeline' }
  | { type: 'timeline'; page: TimelinePage }
  | { type: 'historyChanged' }
  | { type: 'history'; page: HistoryPage }
  | { type: 'mentions'; query: string; mentions: Mention[] }
  /** An image file for the page to scale and attach: only a browser can decode it. */
  | { type: 'image'; label: string; data: string };

type None = Record<never, never>;

/** What the page asks of a chat, by message type. */
export interface ChatActions {
  draft: { text: string };
  stop: None;
  clearGoal: None;
  attach: { attachment: Attachment };
  detach: { index: number };
  pick: { id: string; value: string };
  decide: { id: string; optionId?: string; feedback?: string };
  feedback: { id: string; text: string };
  /** Without values, the user declines. */
  answerForm: { id: string; values?: FormValues };
  toggleFile: { id: string; path: string };
  showProposal: { id: string };
  editQueued: { id: string; text: string };
  removeQueued: { id: string };
  sendQueued: { id: string };
  resume: { model?: string };
  waitForQuota: None;
  resend: { id: string; text: string };
  undoRewind: None;
  finishRestore: None;
  showChanges: { path?: string };
  revert: { path?: string };
  listTimeline: { count: number };
  showStep: { id: string; inCheckout?: boolean; path?: string };
  /** Without an id, to before the first step. */
  restoreStep: { id?: string; inCheckout?: boolean };
  revertStep: { id: string };
  /** Of a receipt. */
  showWork: { messageId: string; through: string; paths?: string[] };
  revertWork: { messageId: string; through: string };
  stopSubagent: { id: string };
  showTerminal: { terminalId: string };
  stopTerminal: { terminalId: string };
  reopen: None;
  fork: { id: string };
}

/** What it asks about chats as a whole. */
export interface HistoryActions {
  newChat: { agentId?: string };
  showChat: { target: string };
  listHistory: { query: string };
  openSaved: { sessionId: string };
  renameSaved: { sessionId: string; title: string };
  forkSaved: { sessionId: string };
}

export type WorktreeAction = 'show' | 'apply' | 'undoApply' | 'discard';

/** What only an editor can do. */
export interface EditorActions {
  setUp: { connection: Service };
  command: { name: 'setApiKey' | 'addConnection' | 'selectModel' | 'showAcpTraffic' | 'manageTrust' | 'openFolder' };
  signIn: { methodId: string };
  /** With `offPeak`, it waits in the queue for the end of the peak hours. */
  submit: { text: string; steer: boolean; withActive: boolean; offPeak?: boolean };
  findMentions: { query: string };
  mention: { mention: Mention };
  pickFiles: None;
  dropUris: { uris: string[] };
  openFile: { path: string; line?: number };
  /** A `data:` URL. */
  openImage: { url: string };
  openLink: { url: string };
  copy: { text: string };
  insert: { text: string };
  rewind: { id: string };
  worktree: { action: WorktreeAction };
  deleteSaved: { sessionId: string; title: string };
  exportSaved: { sessionId: string };
  warn: { text: string };
}

/** What it says about itself. */
export interface PageEvents {
  ready: None;
  focus: { focused: boolean };
}

type Actions = PageEvents & ChatActions & HistoryActions & EditorActions;

export type PageRequest = { [Type in keyof Actions]: { type: Type } & Actions[Type] }[keyof Actions];

/** A request names the chat that the page showed, which the host may since have left. */
export type PageMessage = PageRequest & { chatKey: string };

export type ActionMessage = Exclude<PageMessage, { type: keyof PageEvents }>;
