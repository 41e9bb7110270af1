import { describeRestore } from '../../protocol/changes.ts';
import { type ChatRecord, ofType } from '../log/records.ts';
import { modelText } from '../log/user-content.ts';
import { clip, clipToTokens, estimateTokens } from './clip.ts';

/** The steps as text within a budget: an earlier summary, then as many of the newest as fit. */
export function digest(records: readonly ChatRecord[], charsEach: number, budget: number): string {
  const earlier = records.find(ofType('compaction'));
  const opening = earlier ? clipToTokens(`Before this: ${earlier.summary}`, budget / 2) : '';
  const lines: string[] = [];
  let left = budget - estimateTokens(opening) - 16;
  for (const record of records.toReversed()) {
    const line = digestLine(record, charsEach);
    if (!line) continue;
    left -= estimateTokens(line) + 1;
    if (left < 0) {
      lines.push('[older steps left out]');
      break;
    }
    lines.push(line);
  }
  return [opening, ...lines.reverse()].join('\n').trim();
}

function digestLine(record: ChatRecord, chars: number): string {
  if (record.type === 'result') return `${record.card.title} (${record.card.status}): ${clip(record.text, chars)}`;
  if (record.type === 'restore') return clip(describeRestore(record), chars * 2);
  if (record.type === 'user' && !record.local) return `User: ${clip(modelText(record), chars * 2)}`;
  if (record.type !== 'assistant' || record.local) return '';
  const calls = record.calls.map((call) => `Call ${call.name} ${clip(call.arguments, chars / 2)}`);
  return [record.text && `Agent: ${clip(record.text, chars * 2)}`, ...calls].filter(Boolean).join('\n');
}
