import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { type PromptMeta, withMeta } from '../../protocol/meta.ts';
import type { ChatState } from '../../protocol/panel-state.ts';
import { AgentExit, type AgentLink } from '../acp/agent-link.ts';
import { hiddenText, type Message, toBlocks } from './view/content.ts';
import { Emitter } from '../../system/emitter.ts';
import { errorData, needsSignIn } from '../acp/errors.ts';
import { checkSize, type Outbox, type Queued } from './outbox.ts';
import type { SessionView } from './view/session-view.ts';
import { type Ending, errorNotice, stopNotice } from './turn-endings.ts';
import type { Workbench } from '../workbench.ts';

/** How long an agent may take to honour Stop before the chat stops waiting for it. */
const STOP_GRACE_MS = 10_000;

type Prompt = Omit<acp.PromptRequest, 'sessionId'>;

export interface TurnHost {
  readonly link: AgentLink;
  readonly workbench: Workbench;
  readonly view: SessionView;
  readonly outbox: Outbox;
  readonly changed: Emitter;
  /** Unset while the session cannot take a prompt. */
  readonly readySessionId: string | undefined;
  fail(error: unknown): void;
}

/** Runs a chat's messages one turn at a time. After Stop or an error, the queue waits for the user. */
export class Turns {
  readonly ended = new Emitter();
  state: ChatState['turn'] = 'idle';
  readonly #chat: TurnHost;
  #paused: boolean;
  /** The last message never reached the agent's log, and is first in the queue again. */
  #unsaved = false;
  #giveUp = new AbortController();
  #graceTimer: NodeJS.Timeout | undefined;
  #lastPrompt: acp.ContentBlock[] = [];
  /** The notice that offers a way on from the last turn. */
  #offerId: string | undefined;

  constructor(chat: TurnHost) {
    this.#chat = chat;
    this.#paused = chat.outbox.queue.length > 0;
  }

  send(message: Message, steer = false): void {
    checkSize(message);
    const { id } = this.#chat.outbox.enqueue(message);
    if (this.state === 'running' ? steer : this.#paused) this.sendNow(id);
    else this.next();
  }

  /** Steers the running turn with a queued message. An agent that cannot be steered is stopped for it. */
  sendNow(id: string): void {
    const { outbox, link } = this.#chat;
    const queued = outbox.queue.find((each) => each.id === id);
    if (!queued || queued.steering) return;
    outbox.moveToFront(id);
    if (this.state === 'running' && link.serves('_glm/steer')) return void this.#steer(queued);
    this.stop();
    this.#paused = false;
    this.next();
  }

  /** Starts the next queued message, if the chat is free for it. */
  next(): void {
    const { outbox, readySessionId: sessionId } = this.#chat;
    const [first] = outbox.queue;
    if (!first || !sessionId || this.#paused || this.state !== 'idle' || outbox.queue.some((each) => each.steering))
      return;
    const { notes } = outbox;
    const putBack = (): void => {
      this.#chat.view.transcript.remove([first.id]);
      outbox.set({ queue: [first, ...outbox.queue], notes });
    };
    const prepare = async (): Promise<Prompt> => {
      const blocks = await this.#blocksOf(sessionId, first);
      this.#chat.view.transcript.putUser(first.id, blocks);
      this.#lastPrompt = [...blocks, ...notes.map(hiddenText)];
      outbox.remove(first.id);
      outbox.set({ notes: [], undoable: null });
      await this.#chat.workbench.changes.beginTurn(sessionId, first.id);
      return { prompt: this.#lastPrompt, ...withMeta<PromptMeta>({ messageId: first.id }) };
    };
    void this.#run(sessionId, prepare, putBack);
  }

  /** Retry and Continue. */
  resume(): void {
    const { view, link, readySessionId: sessionId } = this.#chat;
    if (!sessionId || this.state !== 'idle') return;
    const offer = view.transcript.get(this.#offerId ?? '');
    const continues = offer?.kind === 'notice' && offer.action === 'continue';
    if (offer) view.transcript.remove([offer.id]);
    if (!link.speaksGlm && continues) return this.send({ text: t('Continue'), attachments: [] });
    this.#paused = false;
    if (this.#unsaved) return this.next();
    void this.#run(sessionId, async () =>
      link.speaksGlm ? { prompt: [], ...withMeta<PromptMeta>({ resume: true }) } : { prompt: this.#lastPrompt },
    );
  }

  stop(): void {
    const { link, readySessionId: sessionId } = this.#chat;
    if (this.state !== 'idle') this.#paused = true;
    if (this.state !== 'running') return;
    if (sessionId) void link.cancel(sessionId);
    this.#graceTimer = setTimeout(() => this.#giveUp.abort(), STOP_GRACE_MS);
    this.#setState('stopping');
  }

  offer(ending: Ending): void {
    this.#offerId = this.#chat.view.transcript.addNotice(ending);
  }

  async #run(sessionId: string, prepare: () => Promise<Prompt>, putBack?: () => void): Promise<void> {
    const { view, link } = this.#chat;
    const offer = view.transcript.get(this.#offerId ?? '');
    if (offer?.kind === 'notice') view.transcript.put({ ...offer, action: undefined });
    if (view.plan.every((entry) => entry.status === 'completed')) view.plan = [];
    this.#unsaved = false;
    this.#giveUp = new AbortController();
    this.#setState('running');
    let ending: Ending | undefined;
    let sent = false;
    try {
      const request = { sessionId, ...(await prepare()) };
      if (!this.#chat.readySessionId) throw new Error(t('The message was not sent.'));
      sent = true;
      const answer = link.request('session/prompt', request, this.#giveUp.signal);
      // A Stop that came while the message was being prepared has found nothing to cancel.
      if (this.state === 'stopping') setImmediate(() => void link.cancel(sessionId));
      ending = stopNotice((await answer).stopReason);
    } catch (error) {
      if (error instanceof AgentExit) this.#paused = true;
      else if (this.state === 'stopping') ending = stopNotice('cancelled');
      else ending = errorNotice(error);
      const signedOut = needsSignIn(error) && !link.speaksGlm;
      this.#unsaved = putBack !== undefined && (!sent || signedOut || errorData(error).unsaved === true);
      if (this.#unsaved) putBack?.();
      if (signedOut) this.#chat.fail(error);
    }
    clearTimeout(this.#graceTimer);
    view.settle();
    if (ending) this.offer(ending);
    if (ending && this.state !== 'stopping') this.#paused = true;
    this.#setState('idle');
    this.ended.fire();
    this.next();
  }

  async #steer(queued: Queued): Promise<void> {
    const { outbox, link, workbench, readySessionId: sessionId } = this.#chat;
    if (!sessionId) return;
    outbox.change(queued.id, { steering: true });
    try {
      const prompt = await this.#blocksOf(sessionId, queued);
      const { taken } = await link.request('_glm/steer', { sessionId, prompt, messageId: queued.id });
      if (taken) {
        outbox.remove(queued.id);
        await workbench.changes.beginTurn(sessionId, queued.id);
      }
    } catch {
      // It is still first in the queue, and the turn that sends it will show what is wrong.
    }
    outbox.change(queued.id, { steering: false });
    this.next();
  }

  #blocksOf(sessionId: string, message: Message): Promise<acp.ContentBlock[]> {
    const { link, workbench } = this.#chat;
    const embeds = link.capabilities.promptCapabilities?.embeddedContext ?? false;
    return toBlocks(message, embeds, async (path) => (await workbench.files.read({ sessionId, path })).content);
  }

  #setState(state: ChatState['turn']): void {
    this.state = state;
    this.#chat.changed.fire();
  }
}
