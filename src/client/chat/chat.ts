import { randomUUID } from 'node:crypto';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Attachment, Attention, ChatState } from '../../protocol/panel-state.ts';
import { Emitter } from '../../system/emitter.ts';
import { headOf } from '../../system/text/cut.ts';
import type { WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { AgentLink } from '../acp/agent-link.ts';
import type { SessionPeer } from '../acp/client-app.ts';
import { describeError } from '../acp/errors.ts';
import type { Workbench } from '../workbench.ts';
import { Approvals } from './approvals.ts';
import type { ChatProject } from './chat-project.ts';
import { ChatSession } from './chat-session.ts';
import { attentionOf, stateOf } from './chat-state.ts';
import type { ChatWorktree } from './chat-worktree.ts';
import type { ChatAddress, Unsent } from './drafts.ts';
import { failureOf } from './open-session.ts';
import { joinAttachments, Outbox } from './outbox.ts';
import type { TurnHost } from './turn.ts';
import { Turns } from './turns.ts';
import { SessionView } from './view/session-view.ts';

const TITLE_CHARS = 80;

export interface Folders {
  cwd: string;
  additionalDirectories: string[];
}

export interface ChatOptions {
  link: AgentLink;
  workbench: Workbench;
  folders(): Folders;
  unsent: Unsent;
  /** Of a saved chat. */
  sessionId?: string;
  worktree?: WorktreeRecord;
}

/** One conversation. It joins the parts that serve it, and hands them what the user and the agent say. */
export class Chat implements SessionPeer, TurnHost {
  readonly key = randomUUID();
  readonly changed = new Emitter();
  readonly view = new SessionView();
  readonly link: AgentLink;
  readonly workbench: Workbench;
  readonly folders: () => Folders;
  readonly outbox: Outbox;
  readonly turns: Turns;
  readonly approvals: Approvals;
  /** A turn ended while the user looked elsewhere. */
  unread = false;
  readonly #session: ChatSession;
  #firstWords = '';
  readonly #subscriptions: (() => void)[];

  constructor({ link, workbench, folders, unsent, sessionId, worktree }: ChatOptions) {
    this.link = link;
    this.workbench = workbench;
    this.#session = new ChatSession(this, sessionId, worktree);
    this.folders = () => this.worktree?.foldersFor(folders()) ?? folders();
    this.outbox = new Outbox(unsent);
    this.turns = new Turns(this);
    this.approvals = new Approvals(this.view.calls, workbench.reviews, () => this.notify());
    this.#subscriptions = [
      this.outbox.changed.on(() => this.notify()),
      this.turns.ended.on(() => {
        this.approvals.cancelAll();
        this.updateFolders();
        void this.worktree?.refresh();
      }),
      link.exited.on((exit) => this.fail(exit)),
      this.view.transcript.changed.on((delta) => {
        if (delta.op !== 'put' || delta.item.kind !== 'user') return;
        this.#session.begun = true;
        this.#firstWords ||= firstWordsOf(delta.item.text);
      }),
    ];
  }

  get sessionId(): string | undefined {
    return this.#session.id;
  }

  get project(): ChatProject | undefined {
    return this.#session.project;
  }

  get worktree(): ChatWorktree | undefined {
    return this.#session.worktree;
  }

  get cwd(): string {
    return this.folders().cwd;
  }

  get address(): ChatAddress {
    const agentId = this.link.definition.id;
    const sessionId = this.#session.begun || this.turns.state !== 'idle' ? this.sessionId : undefined;
    return this.worktree && !sessionId ? { agentId, worktreeId: this.worktree.record.id } : { agentId, sessionId };
  }

  get readyProject(): ChatProject | undefined {
    return this.#session.phase.name === 'ready' ? this.project : undefined;
  }

  get title(): string {
    return this.view.title || this.#firstWords;
  }

  get attention(): Attention | undefined {
    return attentionOf(this);
  }

  get state(): ChatState {
    return stateOf(this, this.#session);
  }

  /** Starts or loads the session, unless that has been done. It never throws: a failure becomes the chat's state. */
  open(): Promise<void> {
    return this.#session.open();
  }

  /** Loads the session anew. */
  reopen(): Promise<void> {
    return this.#session.reopen();
  }

  /** Tells the agent of a changed set of workspace folders. */
  updateFolders(): void {
    this.#session.updateFolders();
  }

  notify(): void {
    this.changed.fire();
  }

  /** Sends the draft. If it is refused, it stays the draft. */
  submit(text: string, steer: boolean, context: Attachment[] = [], offPeak = false): void {
    const attachments = joinAttachments(this.outbox.draft.attachments, context);
    try {
      if (
        attachments.some(({ kind }) => kind === 'image') &&
        this.readyProject &&
        !this.link.capabilities.promptCapabilities?.image
      ) {
        throw new Error(t('{0} does not take images. Remove them and send again.', this.link.definition.name));
      }
      if (offPeak) this.turns.sendOffPeak({ text, attachments });
      else this.turns.send({ text, attachments }, steer);
      this.outbox.set({ draft: { text: '', attachments: [] } });
      if (this.turns.peakWait.isWaiting && !this.address.sessionId) void this.#saveEarly(text);
    } catch (error) {
      this.outbox.replaceDraft({ ...this.outbox.draft, text });
      throw error;
    }
  }

  stop(): void {
    this.turns.wayOn.stopWaiting();
    this.#stopTurn();
  }

  async pick(id: string, value: string): Promise<void> {
    if (!this.readyProject) return;
    await this.view.controls.pick(this.link, this.readyProject.sessionId, id, value);
    this.notify();
  }

  receive(update: acp.SessionUpdate): void {
    const live = this.#session.phase.name === 'ready';
    // An agent that does not know our ids may echo the prompt that is already on show.
    if (live && update.sessionUpdate === 'user_message_chunk' && !this.link.offer.messageIds) return;
    this.view.apply(update, live);
    this.project?.processWatch?.receive(update);
    if (live) this.notify();
  }

  ask(request: acp.RequestPermissionRequest, signal: AbortSignal): Promise<acp.RequestPermissionResponse> {
    this.view.wait = null;
    const withdrawn = this.turns.state === 'stopping' ? AbortSignal.abort() : signal;
    const answer = this.approvals.ask(request, this.link.offer.review, withdrawn);
    return this.project?.processWatch?.duringQuestion(answer, request.toolCall.toolCallId) ?? answer;
  }

  elicit(request: acp.CreateElicitationRequest, signal: AbortSignal): Promise<acp.CreateElicitationResponse> {
    this.view.wait = null;
    const answer = this.approvals.forms.ask(request, this.turns.state === 'stopping' ? AbortSignal.abort() : signal);
    return this.project?.processWatch?.duringQuestion(answer) ?? answer;
  }

  fail(error: unknown): void {
    const failure = failureOf(this.link, error);
    this.#session.fail(failure);
    this.approvals.cancelAll();
    if (failure.crashed) void this.project?.stopCommands();
  }

  /** Ends the turn, the chat's commands and its session. */
  /** One that has ended meanwhile needs nothing. */
  async stopSubagent(cardId: string): Promise<void> {
    const [sessionId, toolCallId] = [this.sessionId, this.view.calls.callIdOf(cardId)];
    if (sessionId && toolCallId) await this.link.request('_glm/stop_subagent', { sessionId, toolCallId });
  }

  async close(): Promise<void> {
    this.#stopTurn();
    this.turns.wayOn.dispose();
    this.turns.peakWait.dispose();
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    await this.#session.close();
  }

  /** A chat whose first message waits must be in the history, and no longer be the one that New Chat shows. */
  async #saveEarly(text: string): Promise<void> {
    const { sessionId, link, view } = this;
    if (!sessionId) return;
    try {
      await link.request('session/set_title', { sessionId, title: firstWordsOf(text) || t('Untitled chat') });
      this.#session.begun = true;
      this.worktree?.claim({ agentId: link.definition.id, sessionId });
      this.notify();
      // An agent keeps only the choices that are made in a saved chat.
      const mode = view.controls.find('mode');
      if (mode) await this.pick(mode.id, mode.value);
    } catch (error) {
      view.transcript.addNotice({ severity: 'warning', text: describeError(error) });
    }
  }

  #stopTurn(): void {
    this.turns.stop();
    void this.project?.stopEditorTools();
    this.approvals.cancelAll();
  }
}

function firstWordsOf(text: string): string {
  return headOf(text, TITLE_CHARS).replace(/\s+/g, ' ').toWellFormed();
}
