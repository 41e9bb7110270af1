import { Lexer, type Links, type Token } from 'marked';
import remend from 'remend';
import { DIALECT } from './dialect.ts';

/** The parser's cost can grow with the square of a paragraph's length, so a longer one stays plain text. */
const PARAGRAPH_CHARS = 10_000;
const MENDED_CHARS = 4000;

class BoundedLexer extends Lexer {
  override inlineTokens(source: string, tokens: Token[] = []): Token[] {
    if (source.length <= PARAGRAPH_CHARS) return super.inlineTokens(source, tokens);
    tokens.push({ type: 'text', raw: source, text: source });
    return tokens;
  }
}

/** Parses a growing text. While it grows, only its last blocks are parsed again. Those that stay the same keep their identity. */
export class BlockParser {
  #settled: Token[] = [];
  #settledLength = 0;

  parse(source: string, done: boolean): Token[] {
    const text = source.replace(/\r\n?/g, '\n');
    if (done) return this.#parseWhole(text);
    const tail = text.slice(this.#settledLength);
    const tokens = lex(tail);
    // The last block may yet turn out to continue the one before it, as "2" becomes the list item "2.".
    const open = tokens.findLastIndex((token) => token.type !== 'space');
    const closed = tokens.slice(
      0,
      Math.max(
        0,
        tokens.findLastIndex((token, index) => index < open && token.type !== 'space'),
      ),
    );
    const raw = closed.map((token) => token.raw).join('');
    if (raw.endsWith('\n') && tail.startsWith(raw)) {
      this.#settled.push(...tokens.splice(0, closed.length));
      this.#settledLength += raw.length;
    }
    const last = tokens.pop();
    return [...this.#settled, ...tokens, ...(last ? mend(last) : [])];
  }

  /** A late line can change any block before it, as the end of a formula or the definition of a link does. */
  #parseWhole(text: string): Token[] {
    const tokens = lex(text);
    const settled = Object.keys(tokens.links ?? {}).length > 0 ? [] : this.#settled;
    return tokens.map((token, index) => {
      const known = settled[index];
      return known?.type === token.type && known.raw === token.raw ? known : token;
    });
  }
}

/** Closes what the stream has only opened so far, so that no stray `**` flashes by. */
function mend(token: Token): Token[] {
  if (token.type === 'code' || token.raw.length > MENDED_CHARS) return [token];
  return lex(remend(token.raw, { linkMode: 'text-only', katex: false, htmlTags: false }));
}

function lex(text: string): Token[] & { links?: Links } {
  try {
    return new BoundedLexer(DIALECT).lex(text);
  } catch {
    // Nested deeper than the stack.
    return [{ type: 'html', raw: text, text }];
  }
}
