import { findHunks, type Hunk, linesOf } from '../../system/text/hunks.ts';

/** One change of a proposal as it now stands, and the edit that drops it or brings it back. */
export interface Choice {
  dropped: boolean;
  /** The lines of the proposal that `replacement` would take the place of. They count from 0, and `end` is exclusive. */
  start: number;
  end: number;
  replacement: string;
}

/**
 * The changes in `current`, and those of `proposed` that are gone from it, from top to bottom. They come from the three
 * texts alone, so they stay true however the user got here: our buttons, VS Code's arrows, typing or Ctrl+Z.
 */
export async function findChoices(original: string, proposed: string, current: string): Promise<Choice[]> {
  const [oldLines, proposedLines] = [linesOf(original), linesOf(proposed)];
  const present = await findHunks(oldLines, linesOf(current));
  const choices = present.map((hunk) => ({
    dropped: false,
    start: hunk.newStart,
    end: hunk.newEnd,
    replacement: oldLines.slice(hunk.oldStart, hunk.oldEnd).join(''),
  }));

  let next = 0;
  for (const hunk of await findHunks(oldLines, proposedLines)) {
    while (present[next] && present[next]!.oldEnd < hunk.oldStart) next++;
    if (touches(present[next], hunk)) continue;
    const above = present[next - 1];
    const shift = above ? above.newEnd - above.oldEnd : 0;
    const replacement = proposedLines.slice(hunk.newStart, hunk.newEnd).join('');
    choices.push({ dropped: true, start: hunk.oldStart + shift, end: hunk.oldEnd + shift, replacement });
  }
  return choices.sort((one, other) => one.start - other.start);
}

function touches(one: Hunk | undefined, other: Hunk): boolean {
  return one !== undefined && one.oldStart <= other.oldEnd;
}

/** The choice that holds this line, or else the nearest one. */
export function choiceNear(choices: Choice[], line: number): Choice | undefined {
  const distance = ({ start, end }: Choice): number => Math.max(0, start - line, line - Math.max(start, end - 1));
  return choices.toSorted((one, other) => distance(one) - distance(other))[0];
}
