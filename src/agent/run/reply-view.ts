import { randomUUID } from 'node:crypto';
import { t } from '@vscode/l10n';
import type { Retry } from '../../glm/chat.ts';
import type { RawCall, ReplyListener } from '../../glm/wire.ts';
import { newCallId, safeToolName } from '../repair/calls.ts';
import { isLooping, LoopingThought } from '../repair/looping-thought.ts';
import { VisibleText } from '../repair/visible-text.ts';
import { earlyTitle } from './early-title.ts';
import type { Run } from './run.ts';
import type { TextKind } from './scope.ts';

/** Shows one reply while it streams, and takes back what a failed attempt showed. */
export class ReplyView implements ReplyListener {
  messageId: string = randomUUID();
  visible = this.#newVisibleText();
  thoughtSoFar = '';
  thoughtMs: number | undefined;
  readonly #run: Run;
  /** The ids of the cards on show, by the position of their call. */
  #callIds: string[] = [];
  readonly #titled = new Set<string>();
  #thoughtStart: number | undefined;
  /** For a client that cannot retract: the text that it shows, and how far the new attempt has repeated it. */
  #echo = { text: '', matched: 0 };

  constructor(run: Run) {
    this.#run = run;
  }

  thought(delta: string): void {
    this.thoughtSoFar += delta;
    if (isLooping(this.thoughtSoFar, delta.length)) throw new LoopingThought();
    this.#showThought(delta);
  }

  text(delta: string): void {
    this.visible.push(delta);
  }

  call(call: RawCall, index: number): void {
    const toolCallId = this.callId(call, index);
    if (this.#titled.has(toolCallId)) return;
    const title = earlyTitle(call, this.#run.tools, this.#run.scope.project.roots);
    if (title === undefined) return;
    this.#titled.add(toolCallId);
    this.#run.show({ sessionUpdate: 'tool_call_update', toolCallId, title });
  }

  /** The id of a call, whose pending card appears at the first asking. */
  callId(call: RawCall, index: number): string {
    const known = this.#callIds[index];
    if (known) return known;
    // What is held back, such as a closing fence, belongs above the card.
    this.visible.end();
    const toolCallId = newCallId(call.id, this.#run.scope.callIds);
    this.#callIds[index] = toolCallId;
    const name = safeToolName(call.name);
    const kind = this.#run.tools.find((tool) => tool.name === name)?.kind ?? 'other';
    this.#run.show({ sessionUpdate: 'tool_call', toolCallId, name, title: name, kind, status: 'pending' });
    return toolCallId;
  }

  /** Makes the text on show equal to `text`, the reply without any leaked call. */
  settle(text: string): void {
    const { shown } = this.visible;
    if (text.length >= shown) return this.#showText(text.slice(shown));
    if (!this.#run.scope.updates.offer.events || !this.visible.text.slice(text.length, shown).trim()) return;
    this.#retract([]);
    this.#send('agent_thought_chunk', this.thoughtSoFar + this.visible.thought);
    this.#send('agent_message_chunk', text);
  }

  retry({ reason, attempt, maxAttempts, delayMs }: Retry): void {
    const { updates } = this.#run.scope;
    this.discard();
    if (updates.offer.events)
      return updates.event({ type: 'retry', reason, attempt, maxAttempts, at: Date.now() + delayMs });
    const sentence = `${reason} ${t('Trying again in {0} s ({1} of {2}).', Math.ceil(delayMs / 1000), attempt, maxAttempts)}`;
    // As a message it would land in the middle of the reply.
    if (updates.showsNotices) updates.notice('info', sentence);
    else updates.text('agent_thought_chunk', randomUUID(), `\n\n${sentence}\n\n`);
  }

  /** Voids the attempt. */
  discard(): void {
    if (this.#run.scope.updates.offer.events) {
      this.#retract(this.#callIds.splice(0));
    } else {
      this.dropCalls();
      const shown = this.visible.text.slice(0, this.visible.shown);
      this.#echo = { text: shown.length < this.#echo.text.length ? this.#echo.text : shown, matched: 0 };
    }
    this.visible = this.#newVisibleText();
    this.#titled.clear();
    this.thoughtSoFar = '';
    this.thoughtMs = undefined;
    this.#thoughtStart = undefined;
  }

  /** Ends the cards of calls that will never be complete. */
  dropCalls(): void {
    const toolCallIds = this.#callIds.splice(0).filter(Boolean);
    for (const toolCallId of toolCallIds)
      this.#run.show({ sessionUpdate: 'tool_call_update', toolCallId, status: 'failed' });
  }

  #retract(toolCallIds: string[]): void {
    this.#run.scope.updates.event({
      type: 'retract',
      messageId: this.messageId,
      toolCallIds: toolCallIds.filter(Boolean),
    });
    this.messageId = randomUUID();
  }

  #newVisibleText(): VisibleText {
    return new VisibleText({ text: (delta) => this.#showText(delta), thought: (delta) => this.#showThought(delta) });
  }

  #showThought(delta: string): void {
    const now = Date.now();
    this.#thoughtStart ??= now;
    this.thoughtMs = now - this.#thoughtStart;
    this.#send('agent_thought_chunk', delta);
  }

  #showText(delta: string): void {
    const { text, matched } = this.#echo;
    if (!text) return this.#send('agent_message_chunk', delta);
    const expected = text.slice(matched, matched + delta.length);
    if (!delta.startsWith(expected)) {
      this.#echo = { text: '', matched: 0 };
      this.messageId = randomUUID();
      return this.#send('agent_message_chunk', `\n\n${text.slice(0, matched)}${delta}`);
    }
    this.#echo =
      matched + expected.length < text.length ? { text, matched: matched + expected.length } : { text: '', matched: 0 };
    this.#send('agent_message_chunk', delta.slice(expected.length));
  }

  #send(kind: TextKind, text: string): void {
    if (text && !this.#run.parentId) this.#run.scope.updates.text(kind, this.messageId, text);
  }
}
