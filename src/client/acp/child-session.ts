import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { readMeta, type ToolCallMeta, withMeta } from '../../protocol/meta.ts';
import { tailOf } from '../../system/text/cut.ts';
import type { SessionPeer, SessionProject } from './client-app.ts';

/** Each chunk repeats the text so far, so only its end is kept. */
const TEXT_CHARS = 8000;

/** A subagent's own ACP session, shown as a card in its parent. It acts with the rights and checkpoints of the chat. */
export class ChildSession implements SessionPeer {
  /** The session of the chat. */
  readonly rootId: string;
  readonly #parent: SessionPeer;
  readonly #cardId: string;
  #cwd: string | undefined;
  #title = t('Subagent');
  #stream: { kind: string; messageId: string | undefined; id: string; text: string } | undefined;
  #streams = 0;

  constructor(sessionId: string, parent: SessionPeer, rootId: string) {
    this.rootId = rootId;
    this.#parent = parent;
    this.#cardId = `subagent ${sessionId}`;
  }

  get cwd(): string {
    return this.#cwd ?? this.#parent.cwd;
  }

  get project(): SessionProject | undefined {
    return this.#parent.project;
  }

  /** What its parent says of it. */
  describe({ title, description, state, cwd }: acp.SubagentUpdate): void {
    if (cwd !== undefined) this.#cwd = cwd ?? undefined;
    if (title !== undefined) this.#title = title ?? t('Subagent');
    const text = problemOf(state) ?? (this.#streams === 0 ? description : undefined);
    this.#showCard({
      title: this.#title,
      kind: 'think',
      ...statusOf(state),
      ...(text && { content: contentOf(text) }),
    });
  }

  receive(update: acp.SessionUpdate): void {
    switch (update.sessionUpdate) {
      case 'tool_call':
      case 'tool_call_update':
        this.#stream = undefined;
        return this.#parent.receive(this.#inCard(update));
      case 'agent_message_chunk':
        return this.#showCard({ content: contentOf(this.#add(update).text) });
      case 'agent_thought_chunk':
        return this.#showInner(t('Thought'), this.#add(update));
      case 'user_message_chunk':
      case 'session_message_chunk':
        return this.#showInner(t('Message'), this.#add(update));
      case 'session_message':
        if (!update.content) return;
        return this.#showInner(t('Message'), { id: update.messageId, text: update.content.map(textOf).join('') });
      case 'plan':
        return this.#showInner(t('Plan'), { id: 'plan', text: update.entries.map(checklistLine).join('\n') });
      case 'notice':
        return this.#parent.receive(update);
      default:
      // Its usage, modes, commands and compactions are not the chat's.
    }
  }

  ask(request: acp.RequestPermissionRequest, signal: AbortSignal): Promise<acp.RequestPermissionResponse> {
    return this.#parent.ask({ ...request, toolCall: this.#inCard(request.toolCall) }, signal);
  }

  async elicit(request: acp.CreateElicitationRequest, signal: AbortSignal): Promise<acp.CreateElicitationResponse> {
    return (await this.#parent.elicit?.(request, signal)) ?? { action: 'cancel' };
  }

  /** The id of a call is unique only within its session. */
  #inCard<Call extends acp.ToolCallUpdate>(call: Call): Call {
    const meta = readMeta<ToolCallMeta>(call);
    const own = (id: string): string => `${this.#cardId} ${id}`;
    const parentId = meta.parentId?.startsWith('subagent ') ? own(meta.parentId) : this.#cardId;
    return { ...call, toolCallId: own(call.toolCallId), ...withMeta<ToolCallMeta>({ ...meta, parentId }) };
  }

  #add({ sessionUpdate: kind, messageId, content }: acp.ContentChunk & { sessionUpdate: string }): {
    id: string;
    text: string;
  } {
    const given = messageId ?? undefined;
    if (this.#stream?.kind !== kind || this.#stream.messageId !== given)
      this.#stream = { kind, messageId: given, id: `text ${++this.#streams}`, text: '' };
    this.#stream.text = tailOf(this.#stream.text + textOf(content), TEXT_CHARS);
    return this.#stream;
  }

  #showCard(change: Omit<acp.ToolCallUpdate, 'toolCallId'>): void {
    this.#parent.receive({ sessionUpdate: 'tool_call_update', toolCallId: this.#cardId, ...change });
  }

  #showInner(title: string, { id, text }: { id: string; text: string }): void {
    const card = { toolCallId: id, title, kind: 'think', status: 'completed', content: contentOf(text) } as const;
    this.#parent.receive(this.#inCard({ sessionUpdate: 'tool_call_update' as const, ...card }));
  }
}

function statusOf(update: acp.SubagentUpdate['state']): Pick<acp.ToolCallUpdate, 'status' | '_meta'> {
  if (!update) return {};
  if (update.state === 'running' || update.state === 'requires_action') return { status: 'in_progress' };
  const reason = 'stopReason' in update ? update.stopReason : undefined;
  if (update.state !== 'idle' || reason === 'cancelled')
    return { status: 'failed', ...withMeta<ToolCallMeta>({ stopped: true }) };
  return { status: !reason || reason === 'end_turn' ? 'completed' : 'failed' };
}

function problemOf(state: acp.SubagentUpdate['state']): string | undefined {
  const { message } = Object(state && 'error' in state ? state.error : undefined) as { message?: unknown };
  return typeof message === 'string' ? message : undefined;
}

function checklistLine({ status, content }: acp.PlanEntry): string {
  return `- [${status === 'completed' ? 'x' : ' '}] ${content}`;
}

function textOf(block: acp.ContentBlock): string {
  return block.type === 'text' ? block.text : `[${block.type}]`;
}

function contentOf(text: string): acp.ToolCallContent[] {
  return [{ type: 'content', content: { type: 'text', text } }];
}
