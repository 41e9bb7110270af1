import { RequestError, type SessionNotification } from '@agentclientprotocol/sdk/unstable';
import { ChildSession } from './child-session.ts';
import type { SessionPeer } from './client-app.ts';

const EARLY_UPDATES = 200;

/** Which chat each session of one agent belongs to, the sessions of subagents included. */
export class SessionRoutes {
  readonly #chats = new Map<string, SessionPeer>();
  readonly #children = new Map<string, ChildSession>();
  /** Updates that overtook the answer which names their session. */
  #early: SessionNotification[] = [];

  /** Returns the function that ends this. */
  attach(sessionId: string, peer: SessionPeer): () => void {
    this.#chats.set(sessionId, peer);
    for (const early of this.#early.splice(0)) this.deliver(early);
    return () => {
      if (this.#chats.get(sessionId) !== peer) return;
      this.#chats.delete(sessionId);
      for (const [id, child] of this.#children) if (child.rootId === sessionId) this.#children.delete(id);
    };
  }

  /** Without an id, those of every session. */
  forgetEarly(sessionId?: string): void {
    this.#early = this.#early.filter((early) => sessionId !== undefined && early.sessionId !== sessionId);
  }

  deliver(notification: SessionNotification): void {
    const { sessionId, update } = notification;
    const peer = this.#find(sessionId);
    if (!peer) {
      if (this.#early.push(notification) > EARLY_UPDATES) this.#early.shift();
    } else if (update.sessionUpdate === 'subagent_update') {
      const child =
        this.#children.get(update.sessionId) ?? new ChildSession(update.sessionId, peer, this.rootOf(sessionId));
      this.#children.set(update.sessionId, child);
      child.describe(update);
    } else {
      peer.receive(update);
    }
  }

  /** Throws for a session that is not open here. */
  peer(sessionId: string): SessionPeer {
    const peer = this.#find(sessionId);
    if (!peer) throw RequestError.invalidParams(undefined, `No open session has the id ${sessionId}`);
    return peer;
  }

  /** The session of the chat that this one works for. */
  rootOf(sessionId: string): string {
    return this.#chats.has(sessionId) ? sessionId : (this.#children.get(sessionId)?.rootId ?? sessionId);
  }

  #find(sessionId: string): SessionPeer | undefined {
    return this.#chats.get(sessionId) ?? this.#children.get(sessionId);
  }
}
