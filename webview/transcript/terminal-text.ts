/* oxlint-disable no-control-regex -- escapes are this file's subject */
import { fileInCode, fileInLink, type FileTarget } from '../markdown/targets.ts';

export interface Look {
  /** One of the terminal's sixteen, from 0. Other colours could not be read in every theme. */
  colour?: number;
  bold?: boolean;
  dim?: boolean;
}

export interface Span extends Look {
  text: string;
}

/** A stretch of output that is one link, or none. */
export interface Stretch {
  target?: FileTarget;
  spans: Span[];
}

/** `a.ts:3:7`, TypeScript's `a.ts(3,7)` and Python's `"a.py", line 3`. */
const PLACE = /(?<![^\s"'`([<=：（])([^\s"'`()<>=：（]{1,260}?)(?::(\d+)(?::\d+)?|\((\d+)(?:,\d+)?\)|", line (\d+))/g;

/** Splits output at its colours and at the places in files that it names. A link may hold several colours. */
export function readOutput(output: string): Stretch[] {
  const spans = spansOf(output);
  const plain = spans.map(({ text }) => text).join('');
  const stretches: Stretch[] = [];
  let taken = 0;
  const takeUpTo = (end: number, target?: FileTarget): void => {
    if (end > taken) stretches.push({ target, spans: take(spans, end - taken) });
    taken = end;
  };
  for (const { 0: whole, 1: path, 2: plainLine, 3: inBrackets, 4: inWords, index } of plain.matchAll(PLACE)) {
    const place = `${path}:${plainLine ?? inBrackets ?? inWords}`;
    // Node names an ES module by its URL, with escapes, and a slash before the drive.
    const target = place.startsWith('file://') ? fileInLink(place) : fileInCode(place);
    if (!target) continue;
    takeUpTo(index);
    takeUpTo(index + whole.length, target);
  }
  takeUpTo(plain.length);
  return stretches;
}

/** Removes the first `length` characters from `spans`, and returns them. */
function take(spans: Span[], length: number): Span[] {
  const taken: Span[] = [];
  for (let left = length; left > 0;) {
    const span = spans.shift()!;
    taken.push({ ...span, text: span.text.slice(0, left) });
    if (span.text.length > left) spans.unshift({ ...span, text: span.text.slice(left) });
    left -= span.text.length;
  }
  return taken;
}

function spansOf(output: string): Span[] {
  let look: Look = {};
  return output.split(/\x1b\[([\d;:]*)m/).flatMap((part, index) => {
    if (index % 2 === 0) return part ? { ...look, text: part } : [];
    look = lookAfter(look, part);
    return [];
  });
}

function lookAfter(before: Look, parameters: string): Look {
  const codes = parameters.split(';').map((code) => Number.parseInt(code) || 0);
  let look = { ...before };
  while (codes.length > 0) {
    const code = codes.shift()!;
    if (code === 0) look = {};
    else if (code === 1) look.bold = true;
    else if (code === 2) look.dim = true;
    else if (code === 22) look = { colour: look.colour };
    else if (code >= 30 && code <= 37) look.colour = code - 30;
    else if (code >= 90 && code <= 97) look.colour = code - 82;
    else if (code === 39) look.colour = undefined;
    else if (code === 38 || code === 48) {
      const [form, index = 0] = codes.splice(0, codes[0] === 2 ? 4 : 2);
      if (code === 38) look.colour = form === 5 && index < 16 ? index : undefined;
    }
  }
  return look;
}
