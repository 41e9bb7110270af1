import type * as z from 'zod';
import type { Arguments } from './arguments.ts';

/**
 * A request shows no bounds of numbers, so a call is not refused for one. Too large a number becomes the largest, and
 * too small a one, which is how models write "none", is left out. `notes` tell the model.
 */
export function withinBounds(schema: z.ZodType, given: Arguments): { input: Arguments; notes: string[] } {
  const input = { ...given };
  const notes: string[] = [];
  for (const issue of schema.safeParse(given).error?.issues ?? []) {
    const name = issue.path.join('.');
    if (typeof given[name] !== 'number') continue;
    if (issue.code === 'too_big') {
      input[name] = Number(issue.maximum);
      notes.push(`${name} can be at most ${issue.maximum}, so that was used.`);
    } else if (issue.code === 'too_small') {
      delete input[name];
      notes.push(`${name} cannot be ${given[name]}, so it was left out.`);
    }
  }
  return { input, notes };
}
