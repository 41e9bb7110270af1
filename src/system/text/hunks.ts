import { toLf } from './lines.ts';

/** Lines count from 0, and the ends are exclusive. */
export interface Hunk {
  oldStart: number;
  oldEnd: number;
  newStart: number;
  newEnd: number;
}

/** Past this many changed lines a minimal diff is too slow, and all between the first and the last is one hunk. */
const MAX_EDIT_LINES = 1000;

/** Each line with its LF, so that a last line without one differs from the same line with one. */
export function linesOf(text: string): string[] {
  return text ? toLf(text).split(/(?<=\n)/) : [];
}

export async function findHunks(before: string[], after: string[]): Promise<Hunk[]> {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  let tail = 0;
  while (tail < shorter - head && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const whole = { oldStart: head, oldEnd: before.length - tail, newStart: head, newEnd: after.length - tail };

  const { diffArrays } = await import('diff');
  const parts = diffArrays(before.slice(head, whole.oldEnd), after.slice(head, whole.newEnd), {
    maxEditLength: MAX_EDIT_LINES,
  });
  if (!parts) return [whole];

  const hunks: Hunk[] = [];
  let [oldLine, newLine] = [head, head];
  let open: Hunk | undefined;
  for (const { added, removed, count } of parts) {
    if (!added && !removed) {
      open = undefined;
    } else if (!open) {
      open = { oldStart: oldLine, oldEnd: oldLine, newStart: newLine, newEnd: newLine };
      hunks.push(open);
    }
    if (!added) oldLine += count;
    if (!removed) newLine += count;
    if (open) Object.assign(open, { oldEnd: oldLine, newEnd: newLine });
  }
  return hunks;
}

export async function countChangedLines(before: string, after: string): Promise<{ added: number; removed: number }> {
  const hunks = await findHunks(linesOf(before), linesOf(after));
  return {
    added: hunks.reduce((sum, hunk) => sum + hunk.newEnd - hunk.newStart, 0),
    removed: hunks.reduce((sum, hunk) => sum + hunk.oldEnd - hunk.oldStart, 0),
  };
}
