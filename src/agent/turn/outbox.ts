import { randomUUID } from 'node:crypto';
import { setImmediate as nextTick } from 'node:timers/promises';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { type ChatEvent, type EventMeta, type Offer, readMeta, withMeta } from '../../protocol/meta.ts';

export type TextKind = 'agent_message_chunk' | 'agent_thought_chunk';

export interface Peer {
  client: acp.AgentContext;
  capabilities: acp.ClientCapabilities;
}

/** All that one chat sends to its client, in order. Deltas that arrive together leave as one update. */
export class Outbox {
  readonly showsEvents: boolean;
  readonly showsNotices: boolean;
  readonly #client: acp.AgentContext;
  readonly #sessionId: string;
  #pending: { kind: TextKind; messageId: string; text: string } | undefined;
  #sent: Promise<unknown> = Promise.resolve();

  constructor({ client, capabilities }: Peer, sessionId: string) {
    this.#client = client;
    this.#sessionId = sessionId;
    this.showsEvents = readMeta<Offer>(capabilities).events === true;
    this.showsNotices = capabilities.session?.notices != null;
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
    // A closed connection cancels the turn by itself.
    this.#sent = this.#client.notify('session/update', { sessionId: this.#sessionId, update }).catch(() => {});
  }

  event(event: ChatEvent): void {
    if (this.showsEvents) this.send({ sessionUpdate: 'session_info_update', ...withMeta<EventMeta>({ event }) });
  }

  notice(severity: 'info' | 'warning', title: string): void {
    if (this.showsNotices) this.send({ sessionUpdate: 'notice', severity, title });
    else this.text('agent_message_chunk', randomUUID(), `\n\n> ${title}\n\n`);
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
