export interface Query {
  pattern: string;
  ignoreCase?: boolean;
}

const WORD = String.raw`\p{Alphabetic}\p{M}\p{Nd}\p{Pc}`;
const EDGE = `(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}])`;

/** Ripgrep's classes know all of Unicode, so `\w` matches Chinese. */
const OUTSIDE_CLASS: Record<string, string> = {
  w: `[${WORD}]`,
  W: `[^${WORD}]`,
  b: `(?:${EDGE})`,
  B: `(?!${EDGE})`,
  '<': '<',
  '>': '>',
  A: '^',
  z: '$',
  Z: '$',
};
const ANYWHERE: Record<string, string> = { w: WORD, d: '\\p{Nd}', D: '\\P{Nd}' };
const POSIX_CLASSES: Record<string, string> = {
  alpha: 'A-Za-z',
  alnum: 'A-Za-z0-9',
  ascii: '\\x00-\\x7F',
  blank: ' \\t',
  digit: '0-9',
  lower: 'a-z',
  print: ' -~',
  punct: '!-\\/:-@\\[-`\\{-~',
  space: ' \\t-\\r',
  upper: 'A-Z',
  word: 'A-Za-z0-9_',
  xdigit: '0-9A-Fa-f',
};

const ESCAPE = String.raw`\\[pPxu]\{[^}]*\}|\\[^]`;
const TOKEN = new RegExp(
  String.raw`${ESCAPE}|\[\^?\]?(?:\[:\w+:\]|\\[^]|[^\]\\])*\]|\{\d+(?:,\d*)?\}|\(\?P<|[{}\]]`,
  'gu',
);
const CLASS_TOKEN = new RegExp(String.raw`(?:\\[wsd]|\[:\w+:\])-?|${ESCAPE}|\]`, 'gu');

/** Reads a pattern as ripgrep does, and forgives a stray brace. It throws a sentence that says how to mend a bad one. */
export function compilePattern({ pattern, ignoreCase }: Query): RegExp {
  const [start = '', flags = ''] = /^\(\?([imsu]+)\)/.exec(pattern) ?? [];
  // It finds the same lines without this, and in linear time.
  const source = pattern.slice(start.length).replace(/^\.\*\??(?![*+?{])/, '');
  if (source.includes('\n') || /(?<!\\)(?:\\\\)*\\n/.test(source.replace(TOKEN, withoutClasses)))
    throw new Error('A match cannot span lines. Search for one of them, and set context to see the others.');
  try {
    return new RegExp(source.replace(TOKEN, translate), ignoreCase || flags.includes('i') ? 'isu' : 'su');
  } catch (cause) {
    const reason = (cause as Error).message.split(': ').at(-1);
    throw new Error(`Invalid regular expression: ${reason}. To find ( ) [ * + or ? as text, put \\ before it.`, {
      cause,
    });
  }
}

/** A call such as `total(` is no regular expression, and can only mean its brackets as text. */
export function withLiteralBrackets(pattern: string): string {
  try {
    compilePattern({ pattern });
    return pattern;
  } catch {
    // With a choice or a balanced pair in it, some of them may be a group.
    const bare = pattern.replace(/\\[^]/g, '');
    const isPlain = !/[|[]/.test(bare) && bare.includes('(') !== bare.includes(')');
    return isPlain ? pattern.replace(/\\[^]|[()]/g, (token) => (token.length === 1 ? `\\${token}` : token)) : pattern;
  }
}

/** The same pattern for ripgrep, whose newer versions alone read `\<` and `\>` as the edges of a word. */
export function forRipgrep(pattern: string): string {
  return pattern.replace(/\\[^]/g, (escape) => (/[<>/"'=:,;!@%`]/.test(escape[1]!) ? escape[1]! : escape));
}

function withoutClasses(token: string): string {
  return token.startsWith('[') ? '' : token;
}

function translate(token: string): string {
  if (token === '(?P<') return '(?<';
  if (token.startsWith('\\')) return OUTSIDE_CLASS[token.slice(1)] ?? translateEscape(token);
  if (token.length === 1) return `\\${token}`;
  return token.startsWith('[') ? `[${token.slice(1, -1).replace(CLASS_TOKEN, translateInClass)}]` : token;
}

function translateInClass(token: string): string {
  if (token === ']') return '\\]';
  if (token.length > 2 && token.endsWith('-')) return `${translateInClass(token.slice(0, -1))}\\-`;
  if (!token.startsWith('[:')) return translateEscape(token);
  return POSIX_CLASSES[token.slice(2, -2)] ?? token;
}

function translateEscape(token: string): string {
  const rest = token.slice(1);
  if (rest.startsWith('x{')) return `\\u${rest.slice(1)}`;
  if (/^[pP]\{\w+\}$/.test(rest) && !isValid(token)) return token.replace('{', '{Script=');
  return ANYWHERE[rest] ?? (/^[a-z\d]/i.test(rest) ? token : `\\u{${rest.codePointAt(0)!.toString(16)}}`);
}

function isValid(source: string): boolean {
  try {
    return Boolean(new RegExp(source, 'u'));
  } catch {
    return false;
  }
}
