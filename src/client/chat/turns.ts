import { t } from '@vscode/l10n';
import type { ChatState } from '../../protocol/panel-state.ts';
import { Emitter } from '../../system/emitter.ts';
import { describeError } from '../acp/errors.ts';
import type { ChatProject } from './chat-project.ts';
import { checkSize, type Queued } from './outbox.ts';
import { afterPeak, PeakWait } from './peak-wait.ts';
import { Tally } from './receipts.ts';
import { holdsQueue, nextState, shownAs, type TurnEvent, type TurnState } from './turn-state.ts';
import { blocksOf, Turn, type TurnHost, type TurnResult } from './turn.ts';
import type { Message } from './view/content.ts';
import { WayOn } from './way-on.ts';

/** Runs a chat's messages one turn at a time. `turn-state.ts` says when the next may start. */
export class Turns {
  readonly ended = new Emitter<TurnResult>();
  readonly wayOn: WayOn;
  readonly peakWait: PeakWait;
  readonly #chat: TurnHost;
  #state: TurnState;
  #turn: Turn | undefined;

  constructor(chat: TurnHost) {
    this.#chat = chat;
    this.wayOn = new WayOn(chat.view.transcript, chat.outbox, () => this.resume());
    this.peakWait = new PeakWait(chat.outbox, () => this.#afterPeak());
    this.#state = { name: chat.outbox.queue.length > 0 ? 'held' : 'free' };
  }

  get state(): ChatState['turn'] {
    return shownAs(this.#state);
  }

  /** Neither a turn nor a restore is under way. */
  get isStill(): boolean {
    return this.#state.name === 'free' || this.#state.name === 'held';
  }

  send(message: Message, steer = false): void {
    checkSize(message);
    const { id } = this.#chat.outbox.enqueue(message);
    if (this.#state.name === 'running' ? steer : holdsQueue(this.#state)) this.sendNow(id);
    else this.next();
  }

  /** Queues a message for the end of the plan's peak hours. Others go ahead of it meanwhile. */
  sendOffPeak(message: Message): void {
    const waitsUntil = afterPeak();
    if (!waitsUntil) return this.send(message);
    checkSize(message);
    this.#chat.outbox.enqueue({ ...message, waitsUntil });
  }

  /** Steers the running turn with a queued message. An agent that cannot be steered is stopped for it. */
  sendNow(id: string): void {
    const { outbox, link } = this.#chat;
    const queued = outbox.queue.find((each) => each.id === id);
    if (!queued || queued.steering) return;
    outbox.putFirst({ ...queued, waitsUntil: undefined });
    if (this.#state.name === 'running' && link.serves('_glm/steer')) return void this.#steer(queued);
    this.stop();
    this.#on('userWentOn');
    this.next();
  }

  /** Starts the next queued message, if the chat is free for it. */
  next(): void {
    const { outbox, readyProject } = this.#chat;
    const first = outbox.queue.find(({ waitsUntil }) => !waitsUntil);
    if (!first || !readyProject || this.#state.name !== 'free' || outbox.queue.some((each) => each.steering)) return;
    void this.#run(readyProject, first);
  }

  /** Retry and Continue. */
  resume(): void {
    const { link, readyProject } = this.#chat;
    if (!readyProject || !this.isStill) return;
    const taken = this.wayOn.take();
    if (taken?.notice.action === 'continue' && !link.offer.resume)
      return this.send({ text: t('Continue'), attachments: [] });
    this.#on('userWentOn');
    if (taken?.unsaved) this.next();
    else void this.#run(readyProject, undefined);
  }

  stop(): void {
    this.#turn?.stop();
    this.#on('stopAsked');
  }

  /** Runs `work` while no turn can start. */
  async whileStill<Result>(work: (project: ChatProject) => Promise<Result>): Promise<Result> {
    const project = this.stillProject();
    // To go on by itself would do again what the user is taking back.
    this.wayOn.stopWaiting();
    this.#on('restoreBegan');
    try {
      return await work(project);
    } finally {
      this.#on('restoreEnded');
      this.next();
    }
  }

  /** Throws unless the chat is ready and still. */
  stillProject(): ChatProject {
    const { readyProject } = this.#chat;
    if (readyProject && this.isStill) return readyProject;
    throw new Error(t('The chat is busy. Stop it or wait, then try again.'));
  }

  #afterPeak(): void {
    // A chat that waits for its quota sends its queue after that.
    if (!this.wayOn.isWaiting) this.#on('userWentOn');
    this.next();
  }

  async #run(project: ChatProject, message: Queued | undefined): Promise<void> {
    const { view } = this.#chat;
    this.wayOn.withdraw();
    if (view.plan.every((entry) => entry.status === 'completed')) view.dropPlan();
    this.#turn = new Turn(this.#chat, project, message);
    const tally = new Tally(view, project, message?.id);
    this.#on('started');
    const result = await this.#turn.run();
    const { wentWell, ending, unsaved = false } = result;
    view.settle();
    if (!this.#chat.link.offer.turnCosts) tally.countUsage(result.response);
    const receipt = await tally.close(result.response).catch((error: unknown) => {
      view.transcript.addNotice({
        severity: 'warning',
        text: t('The receipt could not be made. {0}', describeError(error)),
      });
      return undefined;
    });
    this.#turn = undefined;
    this.wayOn.offer(ending, unsaved);
    this.#on(wentWell ? 'endedWell' : 'endedBadly');
    this.ended.fire({ ...result, receipt });
    this.next();
  }

  async #steer(queued: Queued): Promise<void> {
    const { outbox, link, readyProject: project } = this.#chat;
    if (!project) return;
    outbox.change(queued.id, { steering: true });
    try {
      const prompt = await blocksOf(link, project, queued);
      const { taken } = await link.request('_glm/steer', {
        sessionId: project.sessionId,
        prompt,
        messageId: queued.id,
      });
      if (taken) {
        outbox.remove(queued.id);
        project.workspace.markMessage(queued.id, queued.text);
      }
    } catch {
      // It is still first in the queue, and the turn that sends it will show what is wrong.
    }
    outbox.change(queued.id, { steering: false });
    this.next();
  }

  #on(event: TurnEvent): void {
    this.#state = nextState(this.#state, event);
    this.#chat.notify();
  }
}
