import { headOf } from '../../../system/text/cut.ts';

export interface PageWanted {
  offset?: number;
  limit?: number;
  column?: number;
  /** The most that the lines may take. */
  bytes?: number;
  /** False for a text that has numbers of its own, or needs none. */
  numbered?: boolean;
}

/** Characters of a text, without the one at `end`. */
export interface Span {
  start: number;
  end: number;
}

export interface Page {
  text: string;
  /** What it shows of the whole. */
  span: Span;
}

const PAGE_BYTES = 40_000;
const PAGE_LINES = 2000;
const FRAME_BYTES = 400;

/** For a page that must not be cut. It leaves room for a heading, and for the line that says how to go on. */
export function pageBytes(maxTokens: number): number {
  return Math.min(PAGE_BYTES, Math.floor(maxTokens * 3) - FRAME_BYTES);
}

/** Numbered lines up to a size in bytes, and then how to go on. A note follows the line of its number, and has none itself. */
export function pageOf(text: string, wanted: PageWanted, notes?: ReadonlyMap<number, string>): Page {
  if (!text) return { text: '[The file is empty.]', span: { start: 0, end: 0 } };
  const { offset = 1, limit = PAGE_LINES, bytes = PAGE_BYTES, numbered = true } = wanted;
  const label = (number: number): string => (numbered ? `${number}|` : '');
  const lines = text.replace(/\n$/, '').split('\n');
  const first = Math.max(1, Math.trunc(offset < 0 ? lines.length + offset + 1 : offset));
  if (first > lines.length) throw new Error(`The file has only ${lines.length} lines.`);
  const skipped = Math.min(Math.trunc(wanted.column ?? 1) - 1, lines[first - 1]!.length);
  const start = lines.slice(0, first - 1).reduce((sum, line) => sum + line.length + 1, skipped);

  const shown: string[] = [];
  let room = bytes;
  let end = start;
  let number = first;
  for (; number <= lines.length && shown.length < Math.min(limit, PAGE_LINES); number++) {
    const content = lines[number - 1]!.slice(number === first ? skipped : 0);
    const note = notes?.has(number) ? `\n${notes.get(number)}` : '';
    room -= Buffer.byteLength(content + note) + 8;
    if (room < 0 && shown.length > 0) break;
    if (Buffer.byteLength(content) > bytes) {
      const fitting = new TextEncoder().encodeInto(content, new Uint8Array(bytes)).read;
      const read = headOf(content, fitting).length;
      const next = `offset ${number}, column ${skipped + 1 + read}`;
      const ending = `[Line ${number} of ${lines.length} has ${lines[number - 1]!.length} characters. Continue with ${next}.]`;
      return { text: `${label(number)}${content.slice(0, read)}\n${ending}`, span: { start, end: start + read } };
    }
    shown.push(label(number) + content + note);
    end += content.length + 1;
  }
  if (number <= lines.length)
    shown.push(`[Lines ${first}-${number - 1} of ${lines.length}. Continue with offset ${number}.]`);
  return { text: shown.join('\n'), span: { start, end } };
}
