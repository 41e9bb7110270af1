import type { TokenUsage } from '../../glm/wire.ts';
import { type ChatConfig, type ChatRecord, ofType, type RecordOf } from './records.ts';

/** The state that a chat's records add up to. It knows no file, so a skill's nested chat uses it too. */
export class Ledger {
  /** The conversation as the user sees it: everything but what was rewound. */
  records: ChatRecord[] = [];
  config: ChatConfig | undefined;
  title: RecordOf<'title'> | undefined;
  /** Every token that the chat has spent, rewound or not. */
  readonly spent: TokenUsage = { input: 0, cached: 0, output: 0, thought: 0 };
  readonly callIds = new Set<string>();
  #beforeRewind: ChatRecord[] | undefined;

  constructor(records: readonly ChatRecord[] = []) {
    for (const record of records) this.add(record);
  }

  get canUndoRewind(): boolean {
    return this.#beforeRewind !== undefined;
  }

  add(record: ChatRecord): void {
    switch (record.type) {
      case 'chat':
      case 'mended':
        return;
      case 'config':
        this.config = { mode: record.mode, model: record.model, effort: record.effort };
        return;
      case 'title':
        this.title = record;
        return;
      case 'spent':
        return this.#count(record.usage);
      case 'rewind':
        this.#beforeRewind = this.records;
        this.records = this.before(record.messageId) ?? this.records;
        return;
      case 'undo_rewind':
        this.records = this.#beforeRewind ?? this.records;
        this.#beforeRewind = undefined;
        return;
      case 'assistant':
        for (const call of record.calls) this.callIds.add(call.id);
        if (record.usage) this.#count(record.usage);
    }
    this.#beforeRewind = undefined;
    this.records.push(record);
  }

  #count(usage: TokenUsage): void {
    for (const part of ['input', 'cached', 'output', 'thought'] as const) this.spent[part] += usage[part];
  }

  last<Type extends ChatRecord['type']>(type: Type): RecordOf<Type> | undefined {
    return this.records.findLast(ofType(type));
  }

  before(messageId: string): ChatRecord[] | undefined {
    const index = this.records.findIndex((record) => record.type === 'user' && record.id === messageId);
    return index < 0 ? undefined : this.records.slice(0, index);
  }

  /** The records that the model still sees: the last compaction first, then what it kept and all since. */
  window(): ChatRecord[] {
    const at = this.records.findLastIndex(ofType('compaction'));
    const compaction = this.records[at];
    if (compaction?.type !== 'compaction') return withoutRefused(this.records);
    const keepAt = compaction.keepFrom
      ? this.records.findLastIndex((r) => 'id' in r && r.id === compaction.keepFrom)
      : -1;
    const rest = this.records.slice(keepAt < 0 ? at : keepAt).filter((record) => record.type !== 'compaction');
    return [compaction, ...withoutRefused(rest)];
  }

  /** By path, the hash of the text that the model can still see. */
  seen(): Map<string, string> {
    return new Map(this.window().flatMap((record) => Object.entries((record.type === 'result' && record.seen) || {})));
  }
}

export function changedFiles(records: readonly ChatRecord[]): string[] {
  return [...new Set(records.flatMap((record) => (record.type === 'result' && record.changed) || []))];
}

export function withoutRefused(records: readonly ChatRecord[]): ChatRecord[] {
  const kept: ChatRecord[] = [];
  for (const record of records) {
    if (record.type !== 'refused') kept.push(record);
    else
      kept.length = Math.max(
        0,
        kept.findLastIndex((r) => r.type === 'user' && r.id === record.messageId),
      );
  }
  return kept;
}

export type CallOutcome = RecordOf<'started' | 'result'>;

export function callOutcomes(records: readonly ChatRecord[]): Map<string, CallOutcome> {
  const outcomes = new Map<string, CallOutcome>();
  for (const record of records) {
    if (record.type === 'started' || record.type === 'result') outcomes.set(record.card.toolCallId, record);
  }
  return outcomes;
}
