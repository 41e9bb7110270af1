import { Marked, Tokenizer } from 'marked';
import cjkFriendly from 'marked-cjk-friendly';
import { FORMULA_SYNTAX } from './formula-syntax.ts';

/** Chinese puts no space after an address. */
const BARE_URL = /^(?:https?:\/\/|ftp:\/\/|www\.)[^\s\u3000-\u303f\uff00-\uffef“”‘’…—]*/i;

/** GitHub's Markdown, mended where it misreads Chinese. `cjkFriendly` lets `**注意：**` touch the next word. */
export const DIALECT = new Marked(cjkFriendly(), {
  gfm: true,
  breaks: true,
  extensions: FORMULA_SYNTAX,
  tokenizer: {
    url(source) {
      return Tokenizer.prototype.url.call(this, BARE_URL.exec(source)?.[0] ?? source);
    },
    // One tilde marks a range, as in 1~5. False hands over to the usual rule.
    del: (source) => (source.startsWith('~~') ? false : undefined),
  },
}).defaults;
