import { ofType } from '../log/records.ts';
import { newProblems } from '../tools/editing/write-report.ts';
import type { ToolResult } from '../tools/tool.ts';
import type { Run } from './run.ts';

/**
 * Adds the errors that edits caused to the result of the last edit in a row, however that one ended. Halfway through,
 * a check would cost a wait and report errors that the next edit mends.
 */
export async function withNewProblems<Result extends ToolResult>(
  run: Run,
  callId: string,
  result: Result,
): Promise<Result> {
  const { records } = run.conversation.ledger;
  const calls = run.conversation.ledger.last('assistant')?.calls ?? [];
  const isEdit = (index: number): boolean =>
    run.tools.some(({ name, kind }) => kind === 'edit' && name === calls[index]?.name);
  const index = calls.findIndex(({ id }) => id === callId);
  if (!isEdit(index) || isEdit(index + 1)) return result;

  let first = index;
  while (isEdit(first - 1)) first--;
  const earlier = new Set(calls.slice(first, index).map(({ id }) => id));
  const changed = records
    .slice(records.findLastIndex(ofType('assistant')))
    .filter(ofType('result'))
    .flatMap((record) => (earlier.has(record.card.toolCallId) ? (record.changed ?? []) : []));
  const paths = [...new Set([...changed, ...(result.changed ?? [])])];
  const problems = await newProblems(paths, run.scope.project, run.signal);
  if (!problems) return result;
  return { ...result, text: `${result.text}\n${changed.length > 0 ? 'After all these edits: ' : ''}${problems}` };
}
