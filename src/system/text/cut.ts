/** Cuts that fall between characters as a reader sees them: never inside an emoji, a flag or an accented letter. */

let segmenter: Intl.Segmenter | undefined;

/** The start of the text, in at most `maxChars` UTF-16 units. */
export function headOf(text: string, maxChars: number): string {
  if (text.length <= maxChars) return text;
  if (maxChars < 1) return '';
  const at = Math.floor(maxChars);
  const { start } = characterAt(text, at);
  // One character that is longer than the limit, such as a pile of accents, still has to be cut.
  return text.slice(0, start > 0 ? start : at - Number(splitsPair(text, at)));
}

/** The end of the text, in at most `maxChars` UTF-16 units. */
export function tailOf(text: string, maxChars: number): string {
  if (text.length <= maxChars) return text;
  if (maxChars < 1) return '';
  const at = text.length - Math.floor(maxChars);
  const { start, end } = characterAt(text, at);
  if (start === at) return text.slice(at);
  return text.slice(end < text.length ? end : at + Number(splitsPair(text, at)));
}

export function withoutLastCharacter(text: string): string {
  return text && text.slice(0, characterAt(text, text.length - 1).start);
}

function characterAt(text: string, index: number): { start: number; end: number } {
  const isAscii = text.charCodeAt(index) < 0x80 && text.charCodeAt(index - 1) < 0x80;
  if (isAscii) return { start: index, end: index + 1 };
  segmenter ??= new Intl.Segmenter();
  const found = segmenter.segment(text).containing(index)!;
  return { start: found.index, end: found.index + found.segment.length };
}

function splitsPair(text: string, index: number): boolean {
  return (text.codePointAt(index - 1) ?? 0) > 0xffff;
}
