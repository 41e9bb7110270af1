import { randomUUID } from 'node:crypto';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Attachment, Attention, ChatFailure, ChatState } from '../../protocol/panel-state.ts';
import { within } from '../../system/abort.ts';
import { AgentExit, type AgentLink } from '../acp/agent-link.ts';
import { Approvals } from './approvals.ts';
import type { ChatAddress, Unsent } from './drafts.ts';
import type { SessionPeer } from '../acp/client-app.ts';
import { Emitter } from '../../system/emitter.ts';
import { describeError, isNotFound, needsSignIn } from '../acp/errors.ts';
import { joinAttachments, Outbox } from './outbox.ts';
import { SessionView } from './view/session-view.ts';
import { type TurnHost, Turns } from './turns.ts';
import type { ChangedFile, Workbench } from '../workbench.ts';

const TITLE_CHARS = 80;
/** An agent that hangs must not keep its chat, or the window, from closing. */
const CLOSE_WAIT_MS = 2000;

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
  /** A turn ended while the user looked elsewhere. */
  unread = false;
  #phase: ChatState['phase'] = 'opening';
  #failure: ChatFailure | null = null;
  #opening: Promise<void> | undefined;
  #changes: ChangedFile[] = [];
  /** Whether the agent has a conversation under this session id. */
  #begun: boolean;
  #closed = false;
  #firstWords = '';
  #detach: (() => void) | undefined;
  readonly #subscriptions: (() => void)[];

  constructor({ link, workbench, folders, unsent, sessionId }: ChatOptions) {
    this.link = link;
    this.workbench = workbench;
    this.folders = folders;
    this.sessionId = sessionId;
    this.#begun = sessionId !== undefined;
    this.outbox = new Outbox(unsent);
    this.turns = new Turns(this);
    this.approvals = new Approvals(this.view.calls, workbench.reviews, () => this.changed.fire());
    this.#subscriptions = [
      this.outbox.changed.on(() => this.changed.fire()),
      this.turns.ended.on(() => this.approvals.cancelAll()),
      link.exited.on((exit) => this.fail(exit)),
      this.view.transcript.changed.on((delta) => {
        if (delta.op !== 'put' || delta.item.kind !== 'user') return;
        this.#begun = true;
        this.#firstWords ||= delta.item.text.slice(0, TITLE_CHARS).replace(/\s+/g, ' ').toWellFormed();
      }),
      workbench.changes.onChange((id) => {
        if (id === this.sessionId) void this.#listChanges(id);
      }),
      workbench.terminals.onChange((terminal) => {
        if (terminal.sessionId !== this.sessionId) return;
        this.view.calls.showTerminal(terminal);
        this.changed.fire();
      }),
    ];
  }

  get cwd(): string {
    return this.folders().cwd;
  }

  get address(): ChatAddress {
    return {
      agentId: this.link.definition.id,
      sessionId: this.#begun || this.turns.state !== 'idle' ? this.sessionId : undefined,
    };
  }

  get readySessionId(): string | undefined {
    return this.#phase === 'ready' && !this.#closed ? this.sessionId : undefined;
  }

  get title(): string {
    return this.view.title || this.#firstWords;
  }

  get attention(): Attention | undefined {
    if (this.approvals.list.length > 0) return 'waiting';
    if (this.turns.state !== 'idle') return 'running';
    if (this.unread) return 'unread';
    return this.view.calls.background.length > 0 ? 'running' : undefined;
  }

  get state(): ChatState {
    const { view, link, outbox } = this;
    return {
      chatKey: this.key,
      agentId: link.definition.id,
      title: this.title,
      phase: this.#phase,
      failure: this.#failure,
      turn: this.turns.state,
      wait: view.wait,
      pickers: view.controls.pickers,
      bypass: view.controls.bypass,
      commands: view.commands,
      usage: view.usage,
      plan: view.plan,
      approvals: this.approvals.list,
      queue: outbox.queue.map(({ id, text, attachments, steering }) => ({
        id,
        text,
        steering,
        attachments: attachments.length,
      })),
      chips: outbox.chips,
      changes: this.#changes,
      background: view.calls.background.map(({ terminalId, commandLine }) => ({ terminalId, commandLine })),
      undoable: outbox.undoable,
      can: {
        steer: link.serves('_glm/steer'),
        rewind: link.serves('_glm/rewind'),
        fork: link.speaksGlm && link.offers('fork'),
      },
    };
  }

  /** Starts or loads the session, unless that has been done. It never throws: a failure becomes the chat's state. */
  async open(): Promise<void> {
    if (!this.#closed) this.#opening ??= this.#open().catch((error: unknown) => this.fail(error));
    await this.#opening;
  }

  /** Loads the session anew. */
  async reopen(): Promise<void> {
    await this.#opening;
    this.#opening = undefined;
    await this.open();
  }

  /** Sends the draft. If it is refused, it stays the draft. */
  submit(text: string, steer: boolean, context: Attachment[] = []): void {
    const attachments = joinAttachments(this.outbox.draft.attachments, context);
    try {
      if (
        attachments.some(({ kind }) => kind === 'image') &&
        this.readySessionId &&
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
    this.turns.stop();
    this.approvals.cancelAll();
  }

  async pick(id: string, value: string): Promise<void> {
    if (!this.readySessionId) return;
    await this.view.controls.pick(this.link, this.readySessionId, id, value);
    this.changed.fire();
  }

  receive(update: acp.SessionUpdate): void {
    const live = this.#phase === 'ready';
    // Other agents may echo the prompt that is already on show. Ours echoes only what steers a turn.
    if (live && update.sessionUpdate === 'user_message_chunk' && !this.link.speaksGlm) return;
    this.view.apply(update, live);
    if (live) this.changed.fire();
  }

  ask(request: acp.RequestPermissionRequest, signal: AbortSignal): Promise<acp.RequestPermissionResponse> {
    this.view.wait = null;
    return this.approvals.ask(
      request,
      this.link.speaksGlm,
      this.turns.state === 'stopping' ? AbortSignal.abort() : signal,
    );
  }

  fail(error: unknown): void {
    const crashed = error instanceof AgentExit;
    const methods = needsSignIn(error) ? this.link.authMethods : [];
    this.#failure = {
      text: describeError(error),
      output: crashed ? error.output : undefined,
      authMethods: methods.map(({ id, name, description }) => ({ id, name, description: description ?? undefined })),
      crashed,
    };
    this.#phase = 'failed';
    this.approvals.cancelAll();
    if (crashed && this.sessionId) void this.workbench.terminals.closeChat(this.sessionId);
    this.changed.fire();
  }

  /** Ends the turn, the chat's commands and its session. */
  async close(): Promise<void> {
    this.stop();
    this.#closed = true;
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    const closeSession = async (): Promise<void> => {
      await this.#opening;
      if (this.sessionId && this.#phase === 'ready') await this.link.closeSession(this.sessionId);
    };
    await Promise.allSettled([
      within(CLOSE_WAIT_MS, closeSession()),
      this.sessionId && this.workbench.terminals.closeChat(this.sessionId),
    ]);
    this.#detach?.();
  }

  async #open(): Promise<void> {
    this.#phase = 'opening';
    this.#failure = null;
    this.changed.fire();
    await this.link.start();
    if (this.#closed) return;
    this.#detach?.();
    const sessionId = await this.#openSession();
    this.view.settle();
    this.#phase = 'ready';
    this.changed.fire();
    this.turns.next();
    await this.#listChanges(sessionId);
  }

  async #openSession(): Promise<string> {
    const { link, view } = this;
    const { sessionId } = this.address;
    const place = { ...(link.offers('additionalDirectories') ? this.folders() : { cwd: this.cwd }), mcpServers: [] };
    const method = link.capabilities.loadSession
      ? 'session/load'
      : link.offers('resume')
        ? 'session/resume'
        : undefined;
    if (sessionId && method) {
      if (method === 'session/load') view.transcript.clear();
      link.forgetEarly(sessionId);
      this.#detach = link.attach(sessionId, this);
      try {
        view.controls.adopt((await link.request(method, { ...place, sessionId })) ?? {});
        return sessionId;
      } catch (error) {
        if (!isNotFound(error)) throw error;
        this.#detach();
      }
    }
    const session = await link.request('session/new', place);
    if (sessionId)
      view.transcript.addNotice({
        severity: 'warning',
        text: t('{0} no longer has this chat, so it starts afresh here.', link.definition.name),
      });
    this.sessionId = session.sessionId;
    view.controls.adopt(session);
    this.#detach = link.attach(session.sessionId, this);
    return session.sessionId;
  }

  async #listChanges(sessionId: string): Promise<void> {
    // A list that cannot be read is no reason to lose the chat. Restoring reports the cause.
    this.#changes = await this.workbench.changes.list(sessionId).catch(() => []);
    this.changed.fire();
  }
}
