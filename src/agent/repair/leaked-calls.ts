import type { RawCall } from '../../glm/wire.ts';
import { CodeSpans } from './code-spans.ts';

/** GLM writes a call as `<tool_call>name<arg_key>k</arg_key><arg_value>v</arg_value></tool_call>`, and it can leak. */

const OPEN = '<tool_call>';
const CLOSE = '</tool_call>';

export interface LeakedCalls {
  /** The text before the first call. */
  text: string;
  calls: RawCall[];
}

/** The calls to known tools that end the text. Markup in code, in a quotation or in mid-sentence is only text. */
export function findLeakedCalls(whole: string, isTool: (name: string) => boolean): LeakedCalls | undefined {
  const text = whole.trimEnd();
  if (!text.endsWith(CLOSE)) return undefined;
  const code = new CodeSpans();
  const marks = /`+|~+|\n|<tool_call>|<arg_key>/g;
  let lineStart = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    if (!mark[0].startsWith('<')) {
      code.pass(mark[0]);
      if (mark[0] === '\n') lineStart = marks.lastIndex;
      continue;
    }
    // The opening tag may be missing; the name then stands right before the first key.
    const lead = mark[0] === OPEN ? '' : /[\w-]*\n?$/.exec(text.slice(Math.max(0, mark.index - 65), mark.index))![0];
    const start = mark.index - lead.length;
    if (code.inCode || !standsAlone(text, start, lineStart)) continue;
    const { calls, end } = readCalls(text, start, isTool);
    if (end === text.length && calls.length > 0) return { text: text.slice(0, start).trimEnd(), calls };
    marks.lastIndex = Math.max(marks.lastIndex, end);
  }
  return undefined;
}

function standsAlone(text: string, start: number, lineStart: number): boolean {
  if (start <= lineStart) return start === 0 || text[start - 1] === '\n';
  const quoted = /^( {0,3}>| {4}|\t)/.test(text.slice(lineStart, lineStart + 4));
  return !quoted && /([.!?] ?|[:。！？：])$/.test(text.slice(Math.max(lineStart, start - 2), start));
}

function readCalls(text: string, start: number, isTool: (name: string) => boolean): { calls: RawCall[]; end: number } {
  const calls: RawCall[] = [];
  const head = /\s*(?:<tool_call>\s*)?([\w-]+)/y;
  const tail = /\s*<\/tool_call>/y;
  let end = start;
  while (end < text.length) {
    head.lastIndex = end;
    const name = head.exec(text)?.[1];
    if (!name || !isTool(name)) return { calls: [], end };
    const pairs = readPairs(text, head.lastIndex);
    tail.lastIndex = pairs.end;
    if (!tail.test(text)) return { calls: [], end: pairs.end };
    calls.push({ id: '', name, arguments: JSON.stringify(pairs.values) });
    end = tail.lastIndex;
  }
  return { calls, end };
}

/** Reads key and value pairs from `start`. A value that never closes takes the rest of the text and is dropped. */
export function readPairs(
  text: string,
  start: number,
): { values: Record<string, string>; end: number; whole: boolean } {
  const pair = /\s*<arg_key>([^<]{1,100})<\/arg_key>\s*<arg_value>/y;
  const values = new Map<string, string>();
  let end = start;
  let whole = true;
  for (;;) {
    pair.lastIndex = end;
    const key = pair.exec(text)?.[1];
    if (!key) break;
    const close = text.indexOf('</arg_value>', pair.lastIndex);
    whole = close >= 0;
    if (whole) values.set(key.trim(), text.slice(pair.lastIndex, close));
    end = whole ? close + '</arg_value>'.length : text.length;
  }
  return { values: Object.fromEntries(values), end, whole };
}
