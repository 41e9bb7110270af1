import type { SessionNotification, SessionUpdate, ToolCallUpdate } from '@agentclientprotocol/sdk/unstable';
import { readMeta, type ToolCallMeta } from '../../protocol/meta.ts';
import type { ClientLink } from '../project/client-link.ts';

/** Sends a subagent's work where its client can show it: in an ACP session of its own, or as calls inside its card. */
export class ChildSessions {
  readonly #chatId: string;
  readonly #inUse: boolean;
  /** The calls in which a subagent has begun. */
  readonly #announced = new Set<string>();
  /** By call, the session in which it is under way. */
  readonly #sessionOfCall = new Map<string, string>();

  constructor({ sessionId, capabilities, offer }: ClientLink) {
    this.#chatId = sessionId;
    this.#inUse = capabilities.subagents != null && !offer.nestedCalls;
  }

  sessionOf(toolCallId: string): string {
    return this.#sessionOfCall.get(toolCallId) ?? this.#chatId;
  }

  route(update: SessionUpdate): SessionNotification[] {
    const { parentId } = readMeta<ToolCallMeta>(update);
    if (!this.#inUse) {
      // The subagent's card stands for its state and its words.
      const needsSession =
        parentId === undefined ? update.sessionUpdate === 'subagent_update' : !('toolCallId' in update);
      return needsSession ? [] : [{ sessionId: this.#chatId, update }];
    }
    const sessionId = parentId === undefined ? this.#chatId : this.#childId(parentId);
    if (update.sessionUpdate === 'subagent_update') {
      const toolCallId = update.sessionId;
      this.#announced.add(toolCallId);
      const announcement = { sessionId, update: { ...update, sessionId: this.#childId(toolCallId) } };
      if (update.state?.state !== 'running') return [announcement];
      return [
        announcement,
        { sessionId, update: this.#linked({ sessionUpdate: 'tool_call_update' as const, toolCallId, content: [] }) },
      ];
    }
    if (update.sessionUpdate !== 'tool_call' && update.sessionUpdate !== 'tool_call_update')
      return [{ sessionId, update }];
    if (update.status === 'completed' || update.status === 'failed') this.#sessionOfCall.delete(update.toolCallId);
    else this.#sessionOfCall.set(update.toolCallId, sessionId);
    return [{ sessionId, update: this.#linked(update) }];
  }

  /** The card of a subagent leads to its session. */
  #linked<Update extends ToolCallUpdate>(update: Update): Update {
    const { toolCallId, content } = update;
    if (!content || !this.#announced.has(toolCallId)) return update;
    return { ...update, content: [...content, { type: 'session', sessionId: this.#childId(toolCallId) }] };
  }

  #childId(callId: string): string {
    return `${this.#chatId}/${callId}`;
  }
}
