import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { once } from 'node:events';
import { type PromptMeta, withMeta } from '../../protocol/meta.ts';
import type { Receipt } from '../../protocol/receipt.ts';
import { abortable, within } from '../../system/abort.ts';
import { AgentExit, type AgentLink } from '../acp/agent-link.ts';
import { errorData, needsSignIn } from '../acp/errors.ts';
import type { Workbench } from '../workbench.ts';
import type { ChatProject } from './chat-project.ts';
import type { Outbox, Queued } from './outbox.ts';
import { type Ending, errorNotice, stopNotice } from './turn-endings.ts';
import { hiddenText, type Message, toBlocks } from './view/content.ts';
import type { SessionView } from './view/session-view.ts';

/** Not a message that begins with a path. */
const SLASH_COMMAND = /^\/[^\s/]+(\s|$)/;

/** How long an agent may take to honour Stop before the chat stops waiting for it. */
const STOP_GRACE_MS = 10_000;
/** How long a wait before the prompt goes without a word, and how long the end of a turn waits for its changed files. */
const MOMENT_MS = 500;

export interface TurnHost {
  readonly link: AgentLink;
  readonly workbench: Workbench;
  readonly view: SessionView;
  readonly outbox: Outbox;
  /** Unset while the session cannot take a prompt. */
  readonly readyProject: ChatProject | undefined;
  notify(): void;
  fail(error: unknown): void;
}

export interface TurnResult {
  /** Whether the queue may go on. */
  wentWell: boolean;
  ending?: Ending;
  /** The message never reached the agent's log, and is first in the queue again. */
  unsaved?: boolean;
  /** Unset where the prompt failed. */
  response?: acp.PromptResponse;
  receipt?: Receipt;
}

/** One `session/prompt`, from its checkpoint to its last changed file. Without a message, it is Retry or Continue. */
export class Turn {
  readonly #chat: TurnHost;
  readonly #project: ChatProject;
  readonly #message: Queued | undefined;
  readonly #stopped = new AbortController();
  readonly #giveUp = new AbortController();
  readonly #gaveUp = once(this.#giveUp.signal, 'abort');
  #graceTimer: NodeJS.Timeout | undefined;
  #sent = false;

  constructor(chat: TurnHost, project: ChatProject, message: Queued | undefined) {
    this.#chat = chat;
    this.#project = project;
    this.#message = message;
  }

  async run(): Promise<TurnResult> {
    const result = await this.#prompt().catch((error: unknown) => this.#afterFailure(error));
    // After Stop, a slow look at the project is finished without the turn.
    await Promise.race([this.#project.endTurn(), this.#gaveUp]);
    clearTimeout(this.#graceTimer);
    await within(MOMENT_MS, this.#project.refresh());
    return result;
  }

  stop(): void {
    if (this.#stopped.signal.aborted) return;
    this.#stopped.abort();
    void this.#chat.link.cancel(this.#project.sessionId);
    this.#graceTimer = setTimeout(() => this.#giveUp.abort(), STOP_GRACE_MS);
  }

  async #prompt(): Promise<TurnResult> {
    const { link, outbox, view } = this.#chat;
    const { sessionId } = this.#project;
    const message = this.#message;
    const blocks = message
      ? await this.#takeFromQueue(message)
      : link.offer.resume
        ? []
        : view.transcript.lastUserBlocks;
    await this.#checkpoint();
    const restores = await this.#project.tellRestores();
    const isCommand = SLASH_COMMAND.test(message?.text ?? '');
    const carriesRiders = blocks.length > 0 && (!isCommand || link.offer.commandContext);
    const riders = carriesRiders ? [...outbox.notes, ...restores.texts].map(hiddenText) : [];
    const meta: PromptMeta = message
      ? { messageId: message.id, goal: message.goal }
      : { resume: link.offer.resume || undefined };
    if (!this.#chat.readyProject) throw new Error(t('The message was not sent.'));

    this.#sent = true;
    const request = { sessionId, prompt: [...blocks, ...riders], ...withMeta(meta) };
    const answer = link.request('session/prompt', request, this.#giveUp.signal);
    // A Stop that came while the message was being prepared has found nothing to cancel.
    if (this.#stopped.signal.aborted) setImmediate(() => void link.cancel(sessionId));
    const response = await answer;
    const ending = stopNotice(response.stopReason);
    // An agent may answer a command by itself, and then the model has not seen what rode on it.
    if (riders.length > 0 && !isCommand) {
      outbox.set({ notes: [] });
      restores.delivered();
    }
    return { wentWell: ending === undefined, ending, response };
  }

  async #takeFromQueue(message: Queued): Promise<acp.ContentBlock[]> {
    const blocks = await blocksOf(this.#chat.link, this.#project, message);
    this.#chat.view.transcript.putUser(message.id, blocks);
    this.#chat.outbox.remove(message.id);
    return blocks;
  }

  async #checkpoint(): Promise<void> {
    const { workbench, view } = this.#chat;
    const begun = this.#project.beginTurn(this.#message?.id, workbench.trusted(), this.#message?.text).then(() => true);
    if (await within(MOMENT_MS, begun)) return;
    view.wait = { type: 'busy', text: t('Taking a checkpoint…') };
    this.#chat.notify();
    await abortable(begun, this.#stopped.signal);
    view.wait = null;
    this.#chat.notify();
  }

  #afterFailure(error: unknown): TurnResult {
    const { link, outbox, view } = this.#chat;
    const message = this.#message;
    const signedOut = needsSignIn(error) && !link.offer.resume;
    const unsaved = message !== undefined && (!this.#sent || signedOut || errorData(error).unsaved === true);
    if (unsaved) {
      view.transcript.remove([message.id]);
      outbox.putFirst(message);
    }
    if (signedOut) this.#chat.fail(error);
    // The chat shows an agent's exit as its own failure.
    if (error instanceof AgentExit) return { wentWell: false, unsaved };
    const ending = this.#stopped.signal.aborted ? stopNotice('cancelled') : errorNotice(error);
    return { wentWell: false, ending, unsaved };
  }
}

export function blocksOf(link: AgentLink, project: ChatProject, message: Message): Promise<acp.ContentBlock[]> {
  const embeds = link.capabilities.promptCapabilities?.embeddedContext ?? false;
  return toBlocks(project.redirect(message), embeds, (path) => project.workspace.readText(path));
}
