import { describeRestore } from '../../protocol/changes.ts';
import type { Ledger } from '../log/ledger.ts';
import { type ChatRecord, ofType } from '../log/records.ts';
import { modelText } from '../log/user-content.ts';
import { estimateTokens } from './clip.ts';
import { imagesIn } from './messages.ts';

const IMAGE_TOKENS = 2000;
const MESSAGE_TOKENS = 16;
const MIN_RESULT_TOKENS = 200;
/** Room for a long thought and the reply after it. */
const REPLY_TOKENS = 72_000;

export function recordTokens(record: ChatRecord): number {
  const text = textOf(record);
  return (text === undefined ? 0 : MESSAGE_TOKENS + estimateTokens(text)) + imagesIn(record).length * IMAGE_TOKENS;
}

function textOf(record: ChatRecord): string | undefined {
  switch (record.type) {
    case 'user':
      return record.local ? undefined : modelText(record);
    case 'assistant':
      return record.local
        ? undefined
        : record.thought + record.text + record.calls.map((call) => call.arguments).join('');
    case 'result':
    case 'note':
    case 'compaction':
      return record.text;
    case 'restore':
      return describeRestore(record);
    default:
      return undefined;
  }
}

/** The size of the next request: the service's own last count where it still holds, plus an estimate of the rest. */
export function contextTokens(ledger: Ledger): number {
  let since = 0;
  for (let index = ledger.records.length - 1; index >= 0; index--) {
    const record = ledger.records[index]!;
    if (record.type === 'compaction' || record.type === 'setup' || record.type === 'refused') break;
    if (record.type === 'fold') return record.after + since;
    if (record.type === 'assistant' && record.usage) return record.usage.input + record.usage.output + since;
    since += recordTokens(record);
  }
  return sumTokens(ledger.window()) + setupTokens(ledger);
}

export function sumTokens(records: readonly ChatRecord[]): number {
  return records.reduce((sum, record) => sum + recordTokens(record), 0);
}

/** The system prompt and the tools. */
export function setupTokens(ledger: Ledger): number {
  const setup = ledger.last('setup');
  return setup ? estimateTokens(setup.system + JSON.stringify(setup.tools)) : 0;
}

/** What the results of the last reply may still take. They must fit the context together. */
export function resultsRoom({ records }: Ledger, windowTokens: number): number {
  return windowTokens * 0.6 - sumTokens(records.slice(records.findLastIndex(ofType('assistant')) + 1));
}

/** The most that the next result may take: an equal part of that room, known before the call runs so that a page can fit it. */
export function resultTokens(ledger: Ledger, windowTokens: number): number {
  const { records } = ledger;
  const answered = records.slice(records.findLastIndex(ofType('assistant'))).filter(ofType('result')).length;
  const waiting = Math.max(1, (ledger.last('assistant')?.calls.length ?? 0) - answered);
  return Math.max(MIN_RESULT_TOKENS, Math.min(windowTokens / 5, resultsRoom(ledger, windowTokens) / waiting));
}

/** A request past this size leaves too little room for the reply. */
export function compactionThreshold(windowTokens: number): number {
  return windowTokens - Math.min(windowTokens / 4, REPLY_TOKENS);
}
