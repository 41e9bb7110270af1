import type { TokenizerExtension, Tokens } from 'marked';

export interface FormulaToken extends Tokens.Generic {
  type: 'formula';
  tex: string;
  display: boolean;
}

const BLOCK = /^ {0,3}(?:\$\$((?:[^$\\]|\\[^]){1,4000})\$\$|\\\[(\s[^]{1,4000}?)\\\])[ \t]*(?:\n|$)/;
/** Without the space, `\[1\]` is an escaped bracket. */
const DISPLAY = /^(?:\$\$((?:[^$\\`]|\\[^]){1,4000})\$\$|\\\[(\s[^]{1,4000}?)\\\])/;
/** A dollar sign opens before text and closes after it, and nothing follows that would make it a price or a variable. */
const INLINE = /^(?:\$(?![\s$])((?:[^$\\`\n]|\\.){1,1000})(?<!\s)\$(?![\w{($])|\\\((.{1,1000}?)\\\))/;
/** As in "$5，现价10$" or "$HOME和$". A formula keeps such words inside `\text{}`. */
const PROSE = /^[^\\]*[\u3000-\u9fff\uff00-\uffef]/;

function read(pattern: RegExp, source: string, display: boolean): FormulaToken | undefined {
  const [raw, inDollars, inBrackets] = pattern.exec(source) ?? [];
  if (raw === undefined || (!display && PROSE.test(inDollars ?? ''))) return undefined;
  return { type: 'formula', raw, tex: (inDollars ?? inBrackets ?? '').trim(), display };
}

export const FORMULA_SYNTAX: TokenizerExtension[] = [
  { name: 'formula', level: 'block', tokenizer: (source) => read(BLOCK, source, true) },
  {
    name: 'formula',
    level: 'inline',
    start: (source) => source.search(/\$|\\[([]/),
    tokenizer: (source) => read(DISPLAY, source, true) ?? read(INLINE, source, false),
  },
];
