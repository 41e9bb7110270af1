import type { GoalState } from '../../protocol/goal.ts';
import type { Ledger } from './ledger.ts';
import { type ChatRecord, ofType } from './records.ts';

export function goalOf(ledger: Ledger): GoalState | undefined {
  const goal = ledger.last('goal')?.goal;
  return goal && { ...goal, failed: currentEffort(ledger).filter(ofType('round')).length };
}

/** The records that count against a goal's limits: all since the user last spoke, or since work on it last ended. */
export function currentEffort({ records }: Ledger): ChatRecord[] {
  const start = records.findLastIndex(
    (record) =>
      record.type === 'goal' || (record.type === 'user' && !record.local) || (record.type === 'round' && record.end),
  );
  return records.slice(start + 1);
}
