import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { noFolder } from '../../system/folders.ts';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Attachment, Attention, ChatFailure, ChatState } from '../../protocol/panel-state.ts';
import { within } from '../../system/abort.ts';
import { headOf } from '../../system/text/cut.ts';
import type { WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { AgentLink } from '../acp/agent-link.ts';
import { Approvals } from './approvals.ts';
import type { ChatAddress, Unsent } from './drafts.ts';
import type { SessionPeer } from '../acp/client-app.ts';
import { Emitter } from '../../system/emitter.ts';
import { ChatWorktree, whyNoWorktree } from './chat-worktree.ts';
import { failureOf, openSession } from './open-session.ts';
import { joinAttachments, Outbox } from './outbox.ts';
import { SessionView } from './view/session-view.ts';
import type { TurnHost } from './turn.ts';
import { Turns } from './turns.ts';
import { ChatProject, NO_CHANGES } from './chat-project.ts';
import { type ChatServers, serversFor } from './chat-servers.ts';
import type { Workbench } from '../workbench.ts';

const TITLE_CHARS = 80;
/** An agent that hangs must not keep its chat, or the window, from closing. */
const CLOSE_WAIT_MS = 2000;

export interface Folders {
  cwd: string;
  additionalDirectories: string[];
}

type Phase =
  /** Nothing starts until the chat is first opened. */
  | { name: 'unopened' }
  | { name: 'opening' }
  /** `folders` are those that the agent was last told of. */
  | { name: 'ready'; folders: Folders }
  | { name: 'failed'; failure: ChatFailure }
  | { name: 'closed' };

export interface ChatOptions {
  link: AgentLink;
  workbench: Workbench;
  folders(): Folders;
  unsent: Unsent;
  /** Of a saved chat. */
  sessionId?: string;
  worktree?: WorktreeRecord;
}

/** One conversation: its ACP session, and the parts that serve it. */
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
  sessionId: string | undefined;
  /** Set once the session has an id. */
  project: ChatProject | undefined;
  /** Unset for a chat that works in the user's own folders. */
  worktree: ChatWorktree | undefined;
  /** A turn ended while the user looked elsewhere. */
  unread = false;
  #phase: Phase = { name: 'unopened' };
  #opening: Promise<void> = Promise.resolve();
  /** Whether the agent has a conversation under this session id. */
  #begun: boolean;
  #firstWords = '';
  #mcpServers: acp.McpServer[] = [];
  #withdrawServers: ChatServers['withdraw'];
  #detach: (() => void) | undefined;
  readonly #subscriptions: (() => void)[];

  constructor({ link, workbench, folders, unsent, sessionId, worktree }: ChatOptions) {
    this.link = link;
    this.workbench = workbench;
    this.worktree = worktree && new ChatWorktree(workbench.workspace.worktrees, worktree);
    this.worktree?.changed.on(() => this.notify());
    this.folders = () => this.worktree?.foldersFor(folders()) ?? folders();
    this.sessionId = sessionId;
    this.#begun = sessionId !== undefined;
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
        this.#begun = true;
        this.#firstWords ||= headOf(delta.item.text, TITLE_CHARS).replace(/\s+/g, ' ').toWellFormed();
      }),
    ];
  }

  get cwd(): string {
    return this.folders().cwd;
  }

  get address(): ChatAddress {
    const agentId = this.link.definition.id;
    const sessionId = this.#begun || this.turns.state !== 'idle' ? this.sessionId : undefined;
    return this.worktree && !sessionId ? { agentId, worktreeId: this.worktree.record.id } : { agentId, sessionId };
  }

  get readyProject(): ChatProject | undefined {
    return this.#phase.name === 'ready' ? this.project : undefined;
  }

  get title(): string {
    return this.view.title || this.#firstWords;
  }

  get attention(): Attention | undefined {
    if (this.approvals.list.length > 0) return 'waiting';
    if (this.turns.state !== 'idle') return 'running';
    if (this.unread) return 'unread';
    return this.view.calls.background.length > 0 || this.turns.wayOn.isWaiting ? 'running' : undefined;
  }

  get state(): ChatState {
    const { view, link, outbox } = this;
    const phase = this.#phase;
    const { files, undoable, unfinished } = this.project?.status ?? NO_CHANGES;
    return {
      chatKey: this.key,
      agentId: link.definition.id,
      title: this.title,
      phase: phase.name === 'ready' || phase.name === 'failed' ? phase.name : 'opening',
      failure: phase.name === 'failed' ? phase.failure : null,
      turn: this.turns.state,
      wait: view.wait,
      pickers: view.controls.pickers,
      bypass: view.controls.bypass,
      commands: view.commands,
      usage: view.usage,
      goal: view.goal,
      plan: view.plan,
      approvals: this.approvals.list,
      queue: outbox.queue.map(({ id, text, attachments, steering }) => ({
        id,
        text,
        steering,
        attachments: attachments.length,
      })),
      chips: outbox.chips,
      changes: files,
      background: view.calls.background.map(({ terminalId, commandLine }) => ({ terminalId, commandLine })),
      undoable,
      unfinishedRestore: unfinished,
      worktree: this.worktree?.state ?? null,
      can: {
        steer: link.serves('_glm/steer'),
        rewind: link.serves('_glm/rewind'),
        fork: link.offer.messageIds && link.hasSessionFeature('fork'),
      },
    };
  }

  /** Starts or loads the session, unless that has been done. It never throws: a failure becomes the chat's state. */
  async open(): Promise<void> {
    if (this.#phase.name === 'unopened') this.#startOpening();
    await this.#opening;
  }

  /** Loads the session anew. */
  async reopen(): Promise<void> {
    if (this.#phase.name === 'opening') await this.#opening;
    if (this.#phase.name !== 'opening') this.#startOpening();
    await this.#opening;
  }

  /** Tells the agent of a changed set of workspace folders: at once if it can take that, or else between turns. */
  updateFolders(): void {
    const { link, sessionId } = this;
    const folders = this.folders();
    if (this.#phase.name !== 'ready' || !sessionId || isDeepStrictEqual(folders, this.#phase.folders)) return;
    if (link.offer.liveFolders) {
      this.#phase = { name: 'ready', folders };
      link
        .request('session/resume', { ...folders, sessionId, mcpServers: this.#mcpServers })
        .catch((error: unknown) => {
          // It must not go on with a folder that the user has taken away.
          this.stop();
          this.fail(error);
        });
    } else if (link.hasSessionFeature('additionalDirectories') && this.turns.isStill) {
      this.#startOpening();
    }
  }

  notify(): void {
    this.changed.fire();
  }

  /** Sends the draft. If it is refused, it stays the draft. */
  submit(text: string, steer: boolean, context: Attachment[] = []): void {
    const attachments = joinAttachments(this.outbox.draft.attachments, context);
    try {
      if (
        attachments.some(({ kind }) => kind === 'image') &&
        this.readyProject &&
        !this.link.capabilities.promptCapabilities?.image
      ) {
        throw new Error(t('{0} does not take images. Remove them and send again.', this.link.definition.name));
      }
      this.turns.send({ text, attachments }, steer);
      this.outbox.set({ draft: { text: '', attachments: [] } });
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
    const live = this.#phase.name === 'ready';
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
    return this.project?.processWatch?.duringQuestion(request.toolCall.toolCallId, answer) ?? answer;
  }

  elicit(request: acp.CreateElicitationRequest, signal: AbortSignal): Promise<acp.CreateElicitationResponse> {
    this.view.wait = null;
    return this.approvals.forms.ask(request, this.turns.state === 'stopping' ? AbortSignal.abort() : signal);
  }

  fail(error: unknown): void {
    const failure = failureOf(this.link, error);
    this.#enter({ name: 'failed', failure });
    this.approvals.cancelAll();
    if (failure.crashed) void this.project?.stopCommands();
  }

  /** Ends the turn, the chat's commands and its session. */
  async close(): Promise<void> {
    this.#stopTurn();
    this.turns.wayOn.dispose();
    this.#phase = { name: 'closed' };
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    const closeSession = async (): Promise<void> => {
      await this.#opening;
      if (this.sessionId) await this.link.closeSession(this.sessionId);
    };
    await Promise.allSettled([within(CLOSE_WAIT_MS, closeSession()), this.project?.stopCommands()]);
    await this.project?.close();
    this.#withdrawServers?.();
    this.#detach?.();
  }

  #stopTurn(): void {
    this.turns.stop();
    void this.project?.stopDebugging();
    this.approvals.cancelAll();
  }

  /** A closed chat stays closed. */
  #enter(phase: Phase): void {
    if (this.#phase.name === 'closed') return;
    this.#phase = phase;
    this.notify();
  }

  #startOpening(): void {
    this.#enter({ name: 'opening' });
    if (this.#phase.name === 'opening') this.#opening = this.#open().catch((error: unknown) => this.fail(error));
  }

  async #open(): Promise<void> {
    const hasLeftWorktree = this.worktree?.isRemoved === true;
    if (hasLeftWorktree) this.worktree = undefined;
    void this.worktree?.refresh();
    this.worktree?.checkFolder();
    await this.link.start();
    if (this.#phase.name === 'closed') return;
    const folders = this.folders();
    const shared = await serversFor(this, folders.cwd);
    this.#withdrawServers?.();
    this.#withdrawServers = shared.withdraw;
    this.#mcpServers = shared.servers;
    const project = await openSession({
      link: this.link,
      view: this.view,
      sessionId: this.address.sessionId,
      folders,
      mcpServers: this.#mcpServers,
      attach: (sessionId) => this.#attach(sessionId),
      detach: () => this.#detach?.(),
    });
    this.view.settle();
    for (const text of shared.problems) this.view.transcript.addNotice({ severity: 'warning', text });
    if (this.#begun && !this.worktree) {
      for (const notice of whyNoWorktree(this.workbench.workspace.worktrees, hasLeftWorktree))
        this.view.transcript.addNotice(notice);
    }
    this.turns.wayOn.showAgain();
    this.#takeOverUndo(project);
    this.#enter({ name: 'ready', folders });
    this.updateFolders();
    this.turns.next();
    // An agent that can write at any moment gets no prompt before the first look at the project, so that starts now.
    if (project.processWatch && this.workbench.trusted()) project.workspace.watcher.prepare();
    await project.refresh();
  }

  #attach(sessionId: string): ChatProject {
    const { link, view, workbench } = this;
    if (this.project?.sessionId !== sessionId) {
      void this.project?.close();
      const roots = (): string[] => rootsOf(this.folders());
      const worktree = (): ChatWorktree | undefined => this.worktree;
      this.project = new ChatProject({
        workspace: workbench.workspace,
        debugger: workbench.debugger,
        link,
        view,
        sessionId,
        roots,
        worktree,
      });
      this.project.changed.on(() => this.notify());
    }
    this.sessionId = sessionId;
    this.#detach?.();
    this.#detach = link.attach(sessionId, this);
    return this.project;
  }

  /** Release 0.1.0 kept with the draft that a rewind of the conversation can be undone. */
  #takeOverUndo({ workspace }: ChatProject): void {
    const { undoable } = this.outbox.saved;
    if (undoable === 'conversation' || undoable === 'both') workspace.undo.markRewound(undoable === 'both');
    if (undoable) this.outbox.set({ undoable: undefined });
  }
}

function rootsOf({ cwd, additionalDirectories }: Folders): string[] {
  return cwd === noFolder(process.env) ? [] : [cwd, ...additionalDirectories];
}
