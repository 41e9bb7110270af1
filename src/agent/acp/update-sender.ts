import { randomUUID } from 'node:crypto';
import { setImmediate as nextTick } from 'node:timers/promises';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { GoalState } from '../../protocol/goal.ts';
import { type ChatEvent, type EventMeta, type GoalMeta, withMeta } from '../../protocol/meta.ts';
import type { ClientOffer } from '../../protocol/offers.ts';
import type { ClientLink } from '../project/client-link.ts';
import type { TextKind, Updates } from '../run/scope.ts';
import { ChildSessions } from './child-sessions.ts';

/** All that one chat sends to its client, in order. Deltas that arrive together leave as one update. */
export class UpdateSender implements Updates {
  readonly offer: ClientOffer;
  readonly showsNotices: boolean;
  readonly showsCompactions: boolean;
  readonly children: ChildSessions;
  readonly #client: ClientLink;
  /** By topic, what the client was last told. */
  readonly #told = new Map<string, string>();
  /** A client may keep a goal across a load, so this is not among what it forgets. */
  #showsGoal = false;
  #pending: { kind: TextKind; messageId: string; text: string } | undefined;
  #sent: Promise<unknown> = Promise.resolve();

  constructor(client: ClientLink) {
    this.#client = client;
    this.offer = client.offer;
    this.showsNotices = client.capabilities.session?.notices != null;
    this.showsCompactions = client.capabilities.session?.compaction != null;
    this.children = new ChildSessions(client);
  }

  text(kind: TextKind, messageId: string, text: string): void {
    if (this.#pending?.kind === kind && this.#pending.messageId === messageId) {
      this.#pending.text += text;
      return;
    }
    this.#flush();
    this.#pending = { kind, messageId, text };
    setImmediate(() => this.#flush());
  }

  send(update: acp.SessionUpdate): void {
    this.#flush();
    for (const notification of this.children.route(update)) {
      // A closed connection cancels the turn by itself.
      this.#sent = this.#client.connection.notify('session/update', notification).catch(() => {});
    }
  }

  goal(goal: GoalState | undefined): void {
    if (!goal && !this.#showsGoal) return;
    this.#showsGoal = goal !== undefined;
    this.send({ sessionUpdate: 'session_info_update', ...withMeta<GoalMeta>({ goal: goal ?? null }) });
  }

  event(event: ChatEvent): void {
    if (this.offer.events) this.send({ sessionUpdate: 'session_info_update', ...withMeta<EventMeta>({ event }) });
  }

  notice(severity: 'info' | 'warning', title: string): void {
    if (this.showsNotices) this.send({ sessionUpdate: 'notice', severity, title });
    else this.text('agent_message_chunk', randomUUID(), `\n\n> ${title}\n\n`);
  }

  warnOnce(sentence: string, topic = sentence): void {
    if (this.noteTold(topic, true)) this.notice('warning', sentence);
  }

  /** Remembers that the client is told this value. True if it is news. */
  noteTold(topic: string, value: unknown): boolean {
    const text = JSON.stringify(value);
    if (this.#told.get(topic) === text) return false;
    this.#told.set(topic, text);
    return true;
  }

  hasTold(topic: string): boolean {
    return this.#told.has(topic);
  }

  /** The client has dropped what it knew of this chat. */
  forgetTold(): void {
    this.#told.clear();
  }

  /** Call it before a response. In memory a response can overtake a notification that is still being dispatched. */
  async drain(): Promise<void> {
    this.#flush();
    await this.#sent;
    await nextTick();
  }

  #flush(): void {
    const pending = this.#pending;
    this.#pending = undefined;
    if (!pending) return;
    this.send({
      sessionUpdate: pending.kind,
      messageId: pending.messageId,
      content: { type: 'text', text: pending.text },
    });
  }
}
