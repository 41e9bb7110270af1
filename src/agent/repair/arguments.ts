import { headOf } from '../../system/text/cut.ts';

export type Arguments = Record<string, unknown>;

/** The part of a JSON schema that repairs go by. */
export interface Schema {
  type?: string | string[];
  properties?: Record<string, Schema | undefined>;
  required?: string[];
  items?: Schema;
}

export function isObject(value: unknown): value is Arguments {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export interface ParsedArguments {
  /** Always an object, so that the log stays valid whatever the model sent. */
  value: Arguments;
  /** What to tell the model where the intent is not certain. */
  problem?: string;
}

const MAX_DEPTH = 64;
const MARKUP = /<\/?(?:arg_key|arg_value|tool_call)>/g;

/** Reads a call's arguments, mending what GLM is known to get wrong where only one meaning is possible. */
export function parseArguments(raw: string): ParsedArguments {
  const text = raw.trim();
  const unwrapped = text.startsWith('"') ? parseJson(text) : undefined;
  const { pieces, problem } = splitObjects(typeof unwrapped === 'string' ? unwrapped : text);
  if (problem) return { value: {}, problem };
  const distinct = new Map<string, Arguments>();
  for (const piece of pieces) {
    try {
      const value = JSON.parse(piece) as Arguments;
      // A lone piece may be a whole file, and has nothing to be compared with.
      if (Object.keys(value).length > 0) distinct.set(pieces.length > 1 ? JSON.stringify(value) : '', value);
    } catch (error) {
      return { value: {}, problem: `The arguments are not valid JSON: ${headOf((error as Error).message, 200)}.` };
    }
  }
  if (distinct.size > 1) {
    return { value: {}, problem: 'The arguments hold several different JSON objects. Make one call for each.' };
  }
  const [value = {}] = distinct.values();
  return { value: Object.fromEntries(Object.entries(value).map(withoutMarkup)) };
}

/** Cuts the text into its top-level objects, and escapes raw line breaks inside strings. */
function splitObjects(text: string): { pieces: string[]; problem?: string } {
  const pieces: string[] = [];
  let piece = '';
  let copied = 0;
  let depth = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const char = text[index]!;
    if (inString) {
      if (char === '\\') index++;
      else if (char === '"') inString = false;
      else if (char < ' ') {
        piece += text.slice(copied, index) + JSON.stringify(char).slice(1, -1);
        copied = index + 1;
      }
    } else if (depth === 0 && char !== '{') {
      if (char.trim()) return { pieces, problem: 'The arguments must be one JSON object and nothing else.' };
      copied = index + 1;
    } else if (char === '"') {
      inString = true;
    } else if (char === '{' || char === '[') {
      depth++;
      if (depth > MAX_DEPTH) return { pieces, problem: `The arguments are nested deeper than ${MAX_DEPTH} levels.` };
    } else if (char === '}' || char === ']') {
      depth--;
      if (depth > 0) continue;
      pieces.push(piece + text.slice(copied, index + 1));
      piece = '';
      copied = index + 1;
    }
  }
  return depth > 0 ? { pieces, problem: 'The arguments end before their JSON is complete.' } : { pieces };
}

function withoutMarkup([key, value]: [string, unknown]): [string, unknown] {
  // Only a one-line value with a lone closing tag: a file's content may well hold such markup.
  const leaked = typeof value === 'string' && value.endsWith('</arg_value>') && !/\n|<arg_value>/.test(value);
  return [key.replace(MARKUP, '').trim(), leaked ? value.slice(0, -'</arg_value>'.length) : value];
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
