import { visit } from 'jsonc-parser';

interface Span {
  start: number;
  end: number;
}

export interface CellLayout {
  whole: Span;
  source: Span;
}

/** Where the cells lie in a notebook's JSON, and how its writer spelled things. */
export interface Layout {
  list: Span;
  cells: CellLayout[];
  /** What stands before, between and after the cells, with the list's brackets. */
  opening: string;
  separator: string;
  closing: string;
  /** A value as it would be written this many levels deep. */
  format(value: unknown, depth: number): string;
  /** A cell's new source in the manner of its old one, whose JSON is `old`. */
  formatSource(old: string, source: string, lines: string[]): string;
}

export function findLayout(json: string): Layout {
  const { list, cells } = findSpans(json);
  const indent = /^\s*\{\n([ \t]+)/.exec(json)?.[1] ?? '';
  const lineAt = (depth: number): string => (indent ? `\n${indent.repeat(depth)}` : '');
  const [first, second, last] = [cells[0]?.whole, cells[1]?.whole, cells.at(-1)?.whole];
  const format = (value: unknown, depth: number): string =>
    JSON.stringify(value, null, indent).replaceAll('\n', lineAt(depth));
  return {
    list,
    cells,
    opening: first ? json.slice(list.start, first.start) : `[${lineAt(2)}`,
    separator: first && second ? json.slice(first.end, second.start) : `,${lineAt(2)}`,
    closing: last ? json.slice(last.end, list.end) : `${lineAt(1)}]`,
    format,
    formatSource(old, source, lines) {
      if (old.startsWith('"')) return JSON.stringify(source);
      // A line that stays keeps its own escapes, such as \u4e2d or \/.
      const spellings = new Map(stringsIn(old));
      const written = lines.map((line) => spellings.get(line) ?? JSON.stringify(line));
      if (written.length === 0) return '[]';
      const [opening = `[${lineAt(4)}`] = /^\[\s*(?=")/.exec(old) ?? [];
      const closing = spellings.size > 0 ? old.slice(old.lastIndexOf('"') + 1) : `${lineAt(3)}]`;
      return opening + written.join(`,${opening.slice(1)}`) + closing;
    },
  };
}

/** It builds no tree, because the outputs of a notebook can hold millions of values. */
function findSpans(json: string): Pick<Layout, 'list' | 'cells'> {
  const spans: Pick<Layout, 'list' | 'cells'> = { list: { start: 0, end: 0 }, cells: [] };
  const starts: number[] = [];
  /** By depth, the last property that was met there. */
  const keys: string[] = [];
  let cells: CellLayout[] = [];
  let source: Span = { start: 0, end: 0 };

  function ended(start: number, end: number): void {
    if (keys[1] !== 'cells') return;
    if (starts.length === 3 && keys[3] === 'source') source = { start, end };
    if (starts.length === 2) cells.push({ whole: { start, end }, source });
    if (starts.length !== 1) return;
    Object.assign(spans, { list: { start, end }, cells });
    cells = [];
  }
  const begin = (offset: number): void => void starts.push(offset);
  const end = (offset: number): void => ended(starts.pop()!, offset + 1);
  visit(json, {
    onObjectBegin: begin,
    onArrayBegin: begin,
    onObjectEnd: end,
    onArrayEnd: end,
    onObjectProperty(name) {
      keys[starts.length] = name;
    },
    onLiteralValue: (_value, offset, length) => ended(offset, offset + length),
  });
  return spans;
}

function stringsIn(json: string): [value: string, spelling: string][] {
  const strings: [string, string][] = [];
  visit(json, {
    onLiteralValue: (value: string, offset, length) => void strings.push([value, json.slice(offset, offset + length)]),
  });
  return strings;
}
