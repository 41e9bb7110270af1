import type * as acp from '@agentclientprotocol/sdk/unstable';
import { readMeta, type ToolCallMeta } from '../../../protocol/meta.ts';
import type { ToolItem } from '../../../protocol/panel-items.ts';
import { isUnfinished, newCard, updateCard } from './tool-card.ts';
import type { Transcript } from './transcript.ts';
import type { Observed } from '../../../protocol/changes.ts';
import type { CommandState } from '../../../workspace/commands/commands.ts';

export interface CallDetails {
  content?: acp.ToolCallContent[] | null;
  rawInput?: unknown;
}

/** Keeps the cards of a transcript in step with the agent's tool calls and their terminals. */
export class ToolCalls {
  readonly #transcript: Transcript;
  /** By call id, the card ids from the outermost subagent down to the call's own. */
  readonly #paths = new Map<string, string[]>();
  /** Whole file texts are held only while an approval may still need them. */
  readonly #unfinished = new Map<string, CallDetails>();
  readonly #terminals = new Map<string, CommandState>();
  readonly #callOfTerminal = new Map<string, string>();
  readonly #running = new Map<string, CommandState>();
  #count = 0;

  constructor(transcript: Transcript) {
    this.#transcript = transcript;
  }

  get background(): CommandState[] {
    return [...this.#running.values()].filter((terminal) => terminal.background);
  }

  callIdOf(cardId: string): string | undefined {
    return [...this.#unfinished.keys()].find((callId) => this.#paths.get(callId)?.at(-1) === cardId);
  }

  detailsOf(callId: string): CallDetails {
    return this.#unfinished.get(callId) ?? {};
  }

  /** Some agents number their calls anew in each turn, so the id of a finished call may start a new card. */
  start(call: acp.ToolCall): void {
    if (!this.#unfinished.has(call.toolCallId)) this.#paths.delete(call.toolCallId);
    this.update(call);
  }

  update(update: acp.ToolCallUpdate): ToolItem {
    const callId = update.toolCallId;
    const { parentId = '' } = readMeta<ToolCallMeta>(update);
    if (!this.#paths.has(callId))
      this.#paths.set(callId, [...(this.#paths.get(parentId) ?? []), `tool:${++this.#count}`]);
    const known = this.detailsOf(callId);
    this.#unfinished.set(callId, {
      content: update.content ?? known.content,
      rawInput: update.rawInput ?? known.rawInput,
    });
    for (const part of update.content ?? [])
      if (part.type === 'terminal') this.#callOfTerminal.set(part.terminalId, callId);
    return this.#change(callId, (card) => this.#withTerminals(updateCard(card, update)));
  }

  /** For the states that only the client knows. A call that has ended keeps its own. */
  mark(callId: string, status: ToolItem['status']): void {
    if (this.#unfinished.has(callId)) this.#change(callId, (card) => ({ ...card, status }));
  }

  showTerminal(state: CommandState): void {
    this.#terminals.set(state.terminalId, state);
    if (state.exit) this.#running.delete(state.terminalId);
    else this.#running.set(state.terminalId, state);
    const callId = this.#callOfTerminal.get(state.terminalId) ?? '';
    if (this.#hasCard(callId)) this.#change(callId, (card) => this.#withTerminals(card));
  }

  showObserved(callId: string, observed: Observed): void {
    if (this.#hasCard(callId)) this.#change(callId, (card) => ({ ...card, observed }));
  }

  retract(callIds: string[]): void {
    for (const callId of callIds) {
      const [top, ...inner] = this.#paths.get(callId) ?? [];
      this.#paths.delete(callId);
      this.#unfinished.delete(callId);
      const card = this.#transcript.get(top ?? '');
      if (card?.kind !== 'tool') continue;
      if (inner.length === 0) this.#transcript.remove([card.id]);
      else this.#transcript.put(changeAt(card, inner.slice(0, -1), (parent) => withoutChild(parent, inner.at(-1))));
    }
  }

  /** Once a turn is over, nothing in it may go on spinning. */
  stopAll(): void {
    for (const callId of this.#unfinished.keys()) this.mark(callId, 'stopped');
  }

  #hasCard(callId: string): boolean {
    return this.#transcript.get(this.#paths.get(callId)?.[0] ?? '') !== undefined;
  }

  #withTerminals(card: ToolItem): ToolItem {
    let { exitCode } = card;
    const parts = card.parts.map((part) => {
      if (part.type !== 'terminal') return part;
      const state = this.#terminals.get(part.terminalId);
      exitCode ??= state?.exit?.exitCode ?? undefined;
      return {
        ...part,
        output: state?.tail ?? '',
        coloured: state?.coloured,
        servers: state?.servers.length ? state.servers : undefined,
      };
    });
    return { ...card, parts, exitCode };
  }

  #change(callId: string, change: (card: ToolItem) => ToolItem): ToolItem {
    const [top = '', ...inner] = this.#paths.get(callId) ?? [];
    const known = this.#transcript.get(top);
    const outermost = changeAt(known?.kind === 'tool' ? known : newCard(top), inner, change);
    const changed = inner.reduce((card, id) => card.children.find((child) => child.id === id)!, outermost);
    this.#transcript.put(outermost);
    if (!isUnfinished(changed)) this.#unfinished.delete(callId);
    return changed;
  }
}

function changeAt(card: ToolItem, [next, ...rest]: string[], change: (card: ToolItem) => ToolItem): ToolItem {
  if (next === undefined) return change(card);
  const children = card.children.some((child) => child.id === next) ? card.children : [...card.children, newCard(next)];
  return { ...card, children: children.map((child) => (child.id === next ? changeAt(child, rest, change) : child)) };
}

function withoutChild(card: ToolItem, id: string | undefined): ToolItem {
  return { ...card, children: card.children.filter((child) => child.id !== id) };
}
