/* oxlint-disable no-control-regex -- escapes are this file's subject */
import { Screen } from './screen.ts';

const RAW_CHARS = 16_000;
const COLOUR = /\x1b\[[\d;:]*m/;

/** The end of a command's output as a screen would show it, with the escapes that set colours left in. */
export class ColouredTail {
  #raw = '';
  #cut = false;

  write(text: string): void {
    this.#raw += text;
    if (this.#raw.length <= 2 * RAW_CHARS) return;
    this.#raw = this.#raw.slice(-RAW_CHARS);
    this.#cut = true;
  }

  /** Whole lines. Undefined for output without colours. */
  read(maxChars: number): string | undefined {
    if (!COLOUR.test(this.#raw)) return undefined;
    let text = '';
    const screen = new Screen((lines) => (text += lines), true);
    // A cut may have gone through an escape.
    screen.write(this.#cut ? this.#raw.slice(this.#raw.search(/[\r\n]|$/)) : this.#raw);
    text += screen.text;
    const start = text.length > maxChars ? text.indexOf('\n', text.length - maxChars) + 1 || text.length : 0;
    return text.slice(start).trimEnd() || undefined;
  }
}
