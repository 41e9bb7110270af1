import * as z from 'zod';
import type { TokenUsage } from '../../glm/wire.ts';
import type { ChatRecord } from './records.ts';

export const usageSchema = z.object({ input: z.number(), cached: z.number(), output: z.number(), thought: z.number() });

/** All that a chat has spent, rewound or not. */
export class Spending {
  readonly total: TokenUsage = { input: 0, cached: 0, output: 0, thought: 0 };

  add(record: ChatRecord): void {
    const own = record.type === 'sub' ? record.record : record;
    const usage = own.type === 'assistant' || record.type === 'spent' ? 'usage' in own && own.usage : undefined;
    if (!usage) return;
    for (const part of ['input', 'cached', 'output', 'thought'] as const) this.total[part] += usage[part];
  }
}
