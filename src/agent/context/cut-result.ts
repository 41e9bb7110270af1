import { headOf, tailOf } from '../../system/text/cut.ts';
import type { RecordOf } from '../log/records.ts';
import { RESULT_PREFIX } from '../log/results.ts';
import { clip, estimateTokens } from './clip.ts';

/** Of a result in a request, however large the context. */
export const MAX_RESULT_CHARS = 48_000;
/** Of a result in the log, which is held in memory. */
const MAX_KEPT_CHARS = 8_000_000;

export function fitsResult(text: string, maxTokens: number): boolean {
  return text.length <= MAX_RESULT_CHARS && estimateTokens(text) <= maxTokens;
}

/** A result that is too long keeps its start and its end, and says how to read on in `whole`. */
export function cutResult(text: string, callId: string, maxTokens: number): Pick<RecordOf<'result'>, 'text' | 'whole'> {
  if (fitsResult(text, maxTokens)) return { text };
  const whole = clip(text, MAX_KEPT_CHARS);
  return { text: cutToFit(whole, callId, (cut) => fitsResult(cut, maxTokens)), whole };
}

/** For any text that `read_file` finds by this id. Where not even the pointer fits, only that is left. */
export function cutToFit(whole: string, id: string, fits: (text: string) => boolean): string {
  if (fits(whole)) return whole;
  let [low, high] = [0, whole.length - 1];
  while (high - low > low / 50) {
    const middle = Math.ceil((low + high) / 2);
    if (fits(keep(whole, id, middle))) low = middle;
    else high = middle - 1;
  }
  return keep(whole, id, low);
}

function keep(whole: string, id: string, chars: number): string {
  const head = headOf(whole, Math.ceil(chars * 0.7));
  const tail = tailOf(whole, chars - head.length);
  const lines = head.split('\n');
  const place = `${RESULT_PREFIX}${id}, offset ${lines.length}, column ${lines.at(-1)!.length + 1}`;
  const missing = whole.length - head.length - tail.length;
  return `${head}\n[… ${missing} characters left out. To read on: read_file ${place} …]\n${tail}`.toWellFormed();
}
