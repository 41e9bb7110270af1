import * as z from 'zod';
import { NO_USAGE, sumUsage, type Usage } from '../../protocol/cost.ts';
import type { ChatRecord, RecordOf } from './records.ts';

export const usageSchema = z.object({
  input: z.number(),
  cached: z.number(),
  output: z.number(),
  thought: z.number(),
  /** Fixed when the request was made, since rates change with the hour and with releases. */
  cost: z.object({ amount: z.number(), unit: z.string(), estimated: z.boolean() }).optional(),
  /** The chat's title is asked for after a turn has ended, so it belongs to none. */
  forTitle: z.boolean().optional(),
});

export interface TurnSpending {
  message: RecordOf<'user'>;
  usage: Usage;
  /** The turn that Retry goes on with once this one is rewound. */
  previous: TurnSpending | undefined;
}

export interface SubagentSpending {
  opening: RecordOf<'subagent'>;
  usage: Usage;
}

/** All that a chat has spent, rewound or not. */
export class Spending {
  total: Usage & { thought: number } = { ...NO_USAGE, thought: 0 };
  titles = NO_USAGE;
  /** By the id of the user's message, oldest first. */
  readonly turns = new Map<string, TurnSpending>();
  /** By call. Each is a part of its turn too. */
  readonly subagents = new Map<string, SubagentSpending>();
  readonly #changed = new Set<TurnSpending>();
  #turn: TurnSpending | undefined;
  /** One that the agent answers itself, such as `/compact`. It may come in the middle of a turn. */
  #command: TurnSpending | undefined;
  #beforeRewind: TurnSpending | undefined;

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  /** The turns that have spent something since the last call. */
  takeChanges(): TurnSpending[] {
    const changed = [...this.#changed];
    this.#changed.clear();
    return changed;
  }

  add(record: ChatRecord): void {
    switch (record.type) {
      case 'user': {
        // A message that was rewound may be sent again under its id.
        const turn = { usage: this.turns.get(record.id)?.usage ?? NO_USAGE, message: record, previous: this.#turn };
        this.turns.set(record.id, turn);
        this.#command = record.local ? turn : undefined;
        if (!record.local) this.#turn = turn;
        return;
      }
      case 'rewind':
        this.#beforeRewind = this.#turn;
        this.#turn = this.turns.get(record.messageId)?.previous;
        this.#command = undefined;
        return;
      case 'undo_rewind':
        this.#turn = this.#beforeRewind ?? this.#turn;
        return;
      case 'subagent':
        this.subagents.set(record.callId, { opening: record, usage: NO_USAGE });
        return;
      case 'assistant':
        this.#command = undefined;
        return this.#count(record.usage);
      case 'spent':
        return this.#count(record.usage);
      case 'sub':
        if ('usage' in record.record) this.#count(record.record.usage, this.subagents.get(record.callId));
    }
  }

  #count(stored: z.infer<typeof usageSchema> | undefined, subagent?: SubagentSpending): void {
    if (!stored) return;
    const usage = { ...stored, costs: stored.cost && [stored.cost] };
    this.total = { ...sumUsage([this.total, usage]), thought: this.total.thought + stored.thought };
    if (subagent) subagent.usage = sumUsage([subagent.usage, usage]);
    const turn = this.#command ?? this.#turn;
    if (stored.forTitle) {
      this.titles = sumUsage([this.titles, usage]);
    } else if (turn) {
      turn.usage = sumUsage([turn.usage, usage]);
      this.#changed.add(turn);
    }
  }
}
