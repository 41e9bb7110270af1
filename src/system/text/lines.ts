export interface Line {
  content: string;
  /** Empty for a last line that has none. */
  ending: string;
}

export function toLf(text: string): string {
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

/** The last line has no ending, and is empty where the text ends with one. */
export function splitLines(text: string): Line[] {
  const parts = text.split(/(\r\n|\r|\n)/);
  const lines: Line[] = [];
  for (let index = 0; index < parts.length; index += 2) {
    lines.push({ content: parts[index]!, ending: parts[index + 1] ?? '' });
  }
  return lines;
}

export interface AlignedLine extends Line {
  /** The index of the old line with the same content. */
  origin?: number;
}

/** Beyond this many changed lines, a minimal diff takes too long and lines are paired by content alone. */
const MAX_DIFF_LINES = 1000;

/**
 * The lines of `newText` with the endings that the old lines call for. A line that stays keeps its own, a changed line
 * takes that of the line it replaces, and an added line that of its neighbour.
 */
export async function alignLines(oldLines: Line[], newText: string): Promise<AlignedLine[]> {
  const lines: AlignedLine[] = splitLines(newText);
  const origins = await findOrigins(
    oldLines.map((line) => line.content),
    lines.map((line) => line.content),
  );
  const kept = new Set(origins);
  let neighbour = oldLines[0]!.ending;
  let next = 0;
  for (const [index, line] of lines.entries()) {
    line.origin = origins[index];
    if (line.origin !== undefined) next = line.origin;
    if (line.origin !== undefined || !kept.has(next)) neighbour = oldLines[next++]?.ending || neighbour;
    if (line.ending) line.ending = neighbour || line.ending;
    // CR and then LF would read as one ending, and the empty line would be lost.
    if (!line.content && line.ending === '\n' && lines[index - 1]?.ending === '\r') line.ending = '\r\n';
  }
  return lines;
}

/** `newText` with the line endings of `oldText`. */
export async function keepLineEndings(oldText: string, newText: string): Promise<string> {
  const endings = new Set(oldText.match(/\r\n?|\n/g));
  if (endings.size === 0) return newText;
  if (endings.size === 1) return toLf(newText).replaceAll('\n', [...endings][0]!);
  return (await alignLines(splitLines(oldText), newText)).map((line) => line.content + line.ending).join('');
}

async function findOrigins(before: string[], after: string[]): Promise<(number | undefined)[]> {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  let tail = 0;
  while (tail < shorter - head && before.at(-1 - tail) === after.at(-1 - tail)) tail++;

  const middle = await pairLines(before.slice(head, before.length - tail), after.slice(head, after.length - tail));
  return after.map((_, index) => {
    if (index < head) return index;
    if (index >= after.length - tail) return index + before.length - after.length;
    const origin = middle[index - head];
    return origin === undefined ? undefined : origin + head;
  });
}

async function pairLines(before: string[], after: string[]): Promise<(number | undefined)[]> {
  const { diffArrays } = await import('diff');
  const changes = diffArrays(before, after, { maxEditLength: MAX_DIFF_LINES });
  if (!changes) {
    const places = new Map<string, number[]>();
    for (let index = before.length - 1; index >= 0; index--) {
      const known = places.get(before[index]!);
      if (known) known.push(index);
      else places.set(before[index]!, [index]);
    }
    return after.map((content) => places.get(content)?.pop());
  }
  let origin = 0;
  return changes.flatMap(({ added, removed, value }) => {
    if (removed) origin += value.length;
    return removed ? [] : value.map(() => (added ? undefined : origin++));
  });
}
