import { ofType } from '../log/records.ts';
import { newProblems } from '../tools/editing/write-report.ts';
import { isEdit, type Outcome } from './edit-batch.ts';
import type { Run } from './run.ts';

/** For the last of a reply's edits in a row, the files that those before it changed. Undefined for any other call. */
export function changedInRow(run: Run, callId: string): string[] | undefined {
  const { ledger } = run.conversation;
  const calls = ledger.last('assistant')?.calls ?? [];
  const edits = (index: number): boolean => calls[index] !== undefined && isEdit(run, calls[index]);
  const index = calls.findIndex(({ id }) => id === callId);
  if (!edits(index) || edits(index + 1)) return undefined;

  let first = index;
  while (edits(first - 1)) first--;
  const earlier = new Set(calls.slice(first, index).map(({ id }) => id));
  return ledger.records
    .slice(ledger.records.findLastIndex(ofType('assistant')))
    .filter(ofType('result'))
    .flatMap(({ card, changed = [] }) => (earlier.has(card.toolCallId) ? changed : []));
}

/**
 * Adds the errors that some edits caused to the outcome of the last, however that one ended. Halfway through, a check
 * would cost a wait and report errors that the next edit mends.
 */
export async function withNewProblems(run: Run, earlier: string[], outcome: Outcome): Promise<Outcome> {
  const paths = [...new Set([...earlier, ...(outcome.changed ?? [])])];
  const problems = await newProblems(paths, run.scope.project, run.signal);
  if (!problems) return outcome;
  return { ...outcome, text: `${outcome.text}\n${earlier.length > 0 ? 'After all these edits: ' : ''}${problems}` };
}
