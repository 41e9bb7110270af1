import { toLf } from '../text/lines.ts';

export type CellType = 'code' | 'markdown' | 'raw';

export interface TextCell {
  type: CellType;
  source: string;
  /** As its marker has it, from 1. A new cell needs none. */
  number?: number;
}

const MARKER = /^# %% (?:cell(?: (\d+))? )?\[(code|markdown|raw)\] *$/;
/** A line of a cell that would read as a marker is shown with one more backslash before it. */
const LIKE_MARKER = new RegExp(`^\\\\*${MARKER.source.slice(1)}`);

export function isNotebookPath(path: string): boolean {
  return /\.ipynb$/i.test(path);
}

/** The form in which the model and the review see a notebook. */
export function toCellText(cells: readonly TextCell[]): string {
  return cells.map(({ type, source }, index) => `# %% cell ${index + 1} [${type}]\n${escaped(source)}\n`).join('');
}

/** For a diff, in which one new cell would otherwise change the marker of each that follows. */
export function withoutNumbers(text: string): string {
  return text.replace(/^# %% cell \d+ (?=\[)/gm, '# %% ');
}

/** Any text is a list of cells: what stands before the first marker is a code cell. */
export function fromCellText(text: string): TextCell[] {
  const cells: (Omit<TextCell, 'source'> & { lines: string[] })[] = [];
  for (const line of text.replace(/\n$/, '').split('\n')) {
    const marker = MARKER.exec(line);
    if (marker) {
      cells.push({ type: marker[2] as CellType, number: marker[1] ? Number(marker[1]) : undefined, lines: [] });
    } else if (cells.length > 0 || line.trim()) {
      if (cells.length === 0) cells.push({ type: 'code', lines: [] });
      cells.at(-1)!.lines.push(LIKE_MARKER.test(line) ? line.slice(1) : line);
    }
  }
  return cells.map(({ lines, ...cell }) => ({ ...cell, source: lines.join('\n') }));
}

/** For each cell of `after`, the index of the cell in `before` that it continues, with its outputs and metadata. */
export function findOrigins(before: readonly TextCell[], after: readonly TextCell[]): (number | undefined)[] {
  const sources = before.map(({ source }) => toLf(source));
  const origins: (number | undefined)[] = after.map(() => undefined);
  const free = new Set(before.keys());
  function pair(find: (cell: TextCell) => number | undefined, order = [...after.keys()]): void {
    for (const index of order) {
      const origin = origins[index] === undefined ? find(after[index]!) : undefined;
      if (origin !== undefined && free.delete(origin)) origins[index] = origin;
    }
  }
  const numbered = ({ number }: TextCell): number | undefined => (number === undefined ? undefined : number - 1);
  const likeness = (cell: TextCell): number => sharedEnds(cell.source, sources[numbered(cell) ?? -1] ?? '');

  pair((cell) => (sources[numbered(cell) ?? -1] === cell.source ? numbered(cell) : undefined));
  // A model that adds a cell may number the later ones anew, or give a number twice.
  pair(({ source }) => (source.trim() ? [...free].find((index) => sources[index] === source) : undefined));
  pair(
    numbered,
    [...after.keys()].sort((a, b) => likeness(after[b]!) - likeness(after[a]!)),
  );
  // In a rewrite it may give no numbers at all.
  const resembles = ({ type, source, number }: TextCell, index: number): boolean =>
    number === undefined &&
    type === before[index]!.type &&
    2 * sharedEnds(source, sources[index]!) > sources[index]!.length;
  pair((cell) => [...free].find((index) => resembles(cell, index)));
  return origins;
}

function escaped(source: string): string {
  const lines = toLf(source).split('\n');
  return lines.map((line) => (LIKE_MARKER.test(line) ? `\\${line}` : line)).join('\n');
}

/** How many characters two texts share at their start and their end. */
function sharedEnds(one: string, other: string): number {
  const shorter = Math.min(one.length, other.length);
  let head = 0;
  while (head < shorter && one[head] === other[head]) head++;
  let tail = 0;
  while (tail < shorter - head && one.at(-1 - tail) === other.at(-1 - tail)) tail++;
  return head + tail;
}
