export interface PageWanted {
  offset?: number;
  limit?: number;
  column?: number;
}

const PAGE_BYTES = 40_000;
const PAGE_LINES = 2000;

/** Numbered lines up to a size in bytes, and then how to go on. */
export function pageOf(text: string, { offset = 1, limit = PAGE_LINES, column = 1 }: PageWanted): string {
  if (!text) return '[The file is empty.]';
  const lines = text.replace(/\n$/, '').split('\n');
  const first = Math.max(1, Math.trunc(offset < 0 ? lines.length + offset + 1 : offset));
  if (first > lines.length) throw new Error(`The file has only ${lines.length} lines.`);

  const shown: string[] = [];
  let room = PAGE_BYTES;
  let number = first;
  for (; number <= lines.length && shown.length < Math.min(limit, PAGE_LINES); number++) {
    const content = lines[number - 1]!.slice(number === first ? column - 1 : 0);
    room -= Buffer.byteLength(content) + 8;
    if (room >= 0) shown.push(`${number}|${content}`);
    else if (shown.length > 0) break;
    else {
      const { read } = new TextEncoder().encodeInto(content, new Uint8Array(PAGE_BYTES));
      const next = `offset ${number}, column ${column + read}`;
      return `${number}|${content.slice(0, read)}\n[Line ${number} of ${lines.length} has ${lines[number - 1]!.length} characters. Continue with ${next}.]`;
    }
  }
  if (number <= lines.length)
    shown.push(`[Lines ${first}-${number - 1} of ${lines.length}. Continue with offset ${number}.]`);
  return shown.join('\n');
}
