import { type ChatConfig, type ChatRecord, ofType, type RecordOf, unwrapped } from './records.ts';
import { withFolds } from './results.ts';
import { Spending } from './spending.ts';

/** The state that a chat's records add up to. It knows no file, so a subagent's conversation uses it too. */
export class Ledger {
  /** The conversation as the user sees it: everything but what was rewound. */
  records: ChatRecord[] = [];
  config: ChatConfig | undefined;
  title: RecordOf<'title'> | undefined;
  readonly spending = new Spending();
  readonly callIds = new Set<string>();
  readonly restoreIds = new Set<string>();
  #beforeRewind: ChatRecord[] | undefined;

  constructor(records: readonly ChatRecord[] = []) {
    for (const record of records) this.add(record);
  }

  get canUndoRewind(): boolean {
    return this.#beforeRewind !== undefined;
  }

  add(record: ChatRecord): void {
    this.spending.add(record);
    switch (record.type) {
      case 'chat':
      case 'spent':
      case 'mended':
        return;
      case 'config':
        this.config = { mode: record.mode, model: record.model, effort: record.effort, connection: record.connection };
        return;
      case 'title':
        this.title = record;
        return;
      case 'rewind':
        this.#beforeRewind = [...this.records];
        this.records = this.before(record.messageId) ?? this.records;
        return;
      case 'undo_rewind':
        this.records = this.#beforeRewind ?? this.records;
        this.#beforeRewind = undefined;
        return;
      case 'restore':
        // The files stay restored whether or not the last rewind is undone.
        this.restoreIds.add(record.id);
        this.records.push(record);
        this.#beforeRewind?.push(record);
        return;
      case 'goal':
        if (record.goal) break;
        // To clear the goal is not to go on with the chat, so the last rewind can still be undone.
        this.records.push(record);
        this.#beforeRewind?.push(record);
        return;
    }
    const reply = unwrapped(record);
    if (reply.type === 'assistant') for (const call of reply.calls) this.callIds.add(call.id);
    this.#beforeRewind = undefined;
    this.records.push(record);
  }

  last<Type extends ChatRecord['type']>(type: Type): RecordOf<Type> | undefined {
    return this.records.findLast(ofType(type));
  }

  /** The conversation before a user message, and the restores made since. */
  before(messageId: string): ChatRecord[] | undefined {
    const index = this.records.findIndex((record) => record.type === 'user' && record.id === messageId);
    return index < 0 ? undefined : cutAt(this.records, index);
  }

  /** The records as the model sees them now. */
  window(): ChatRecord[] {
    return withFolds(this.unfolded());
  }

  /** The last compaction, then what it kept and all since, with every result as it came. */
  unfolded(): ChatRecord[] {
    const at = this.records.findLastIndex(ofType('compaction'));
    const compaction = this.records[at];
    if (compaction?.type !== 'compaction') return withoutRefused(this.records);
    const keepAt = compaction.keepFrom
      ? this.records.findLastIndex((r) => (r.type === 'user' || r.type === 'assistant') && r.id === compaction.keepFrom)
      : -1;
    const rest = this.records.slice(keepAt < 0 ? at : keepAt).filter((record) => record.type !== 'compaction');
    return [compaction, ...withoutRefused(rest)];
  }

  /** By path, the hash of the text that the model can still see. */
  seen(): Map<string, string> {
    const seen = new Map<string, string>();
    for (const record of this.window()) {
      if (record.type === 'restore') for (const path of record.paths) seen.delete(path);
      if (record.type === 'result') for (const [path, hash] of Object.entries(record.seen ?? {})) seen.set(path, hash);
    }
    return seen;
  }
}

export function withoutRefused(records: readonly ChatRecord[]): ChatRecord[] {
  let kept: ChatRecord[] = [];
  for (const record of records) {
    if (record.type === 'refused') {
      const start = kept.findLastIndex((each) => each.type === 'user' && each.id === record.messageId);
      kept = cutAt(kept, Math.max(0, start));
    } else {
      kept.push(record);
    }
  }
  return kept;
}

/** Drops the records from `index` on, apart from restores: to hide a message changes no file. */
function cutAt(records: readonly ChatRecord[], index: number): ChatRecord[] {
  return [...records.slice(0, index), ...records.slice(index).filter(ofType('restore'))];
}

export type CallOutcome = RecordOf<'started' | 'result'>;

export function callOutcomes(records: readonly ChatRecord[]): Map<string, CallOutcome> {
  const outcomes = new Map<string, CallOutcome>();
  for (const record of records) {
    if (record.type === 'started' || record.type === 'result') outcomes.set(record.card.toolCallId, record);
  }
  return outcomes;
}
