import { readMeta, type ToolCallMeta } from '../../protocol/meta.ts';
import { type ChatRecord, ofType, type RecordOf } from './records.ts';

/** `read_file` takes this before a call's id, in place of a path. A tool of its own would be missing from older chats. */
export const RESULT_PREFIX = 'result:';
/** In place of an id, it lists them all. */
export const RESULT_INDEX = 'index';

type Result = RecordOf<'result'>;

/** Records are never changed, and every step asks for the same lines again. */
const foldedForms = new WeakMap<Result, Result>();

/** The same records in the same places, with each result that a fold names as the model now sees it. */
export function withFolds(records: ChatRecord[]): ChatRecord[] {
  const ids = new Set(records.filter(ofType('fold')).flatMap(({ callIds }) => callIds));
  if (ids.size === 0) return records;
  return records.map((record) =>
    record.type === 'result' && ids.has(record.card.toolCallId) ? folded(record) : record,
  );
}

/** One line. It has no images, and no `seen`: a write needs text that the model can see. */
export function folded(result: Result): Result {
  const { card, changed } = result;
  const form = foldedForms.get(result) ?? {
    type: 'result',
    card,
    changed,
    text: `[Folded: ${describeResult(result)}. To see it again: read_file ${RESULT_PREFIX}${card.toolCallId}]`,
  };
  foldedForms.set(result, form);
  return form;
}

/** Such as `120 lines, exit code 1`. */
export function describeResult({ card, text, whole = text, images = [] }: Result): string {
  const { exitCode } = readMeta<ToolCallMeta>(card);
  const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;
  const facts = [
    count(whole.split('\n').length, 'line'),
    images.length > 0 && count(images.length, 'image'),
    exitCode === undefined ? card.status === 'failed' && 'failed' : `exit code ${exitCode}`,
  ];
  return facts.filter(Boolean).join(', ');
}
