/* oxlint-disable no-control-regex -- control characters are this file's subject */
import { headOf, withoutLastCharacter } from '../text/cut.ts';

/** Rows that a program can still redraw. */
const ROWS = 100;
/** A longer line is broken, so that memory and pages stay bounded. */
const MAX_LINE_CHARS = 30_000;
const MAX_ESCAPE_CHARS = 4096;
const MAX_COLOUR_ESCAPES = 6;

const CONTROL = /[\x00-\x08\x0b-\x1f\x7f]/;
/** Text, a CSI sequence, a string sequence (titles, links), a short escape, or one control character. */
const TOKEN =
  /([^\x00-\x08\x0a-\x1f\x7f]+)|\x1b\[([0-?]{0,64})[ -/]{0,4}([@-~])|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\x1b[ -/]{0,4}[0-~]|[^]/gy;
const UNFINISHED_ESCAPE = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}|[\]PX^_][^\x07\x1b\n]*\x1b?|[ -/]{0,4})$/;

/** Turns terminal output into the text that would be left on the screen: no escapes, and only the last of each redraw. */
export class Screen {
  readonly #scrollOff: (text: string, lines: number) => void;
  #rows = [''];
  #cursor = 0;
  /** The cursor went back over the row, so the next text replaces it. */
  #redraw = false;
  #pending = '';
  readonly #keepsColours: boolean;
  /** The escapes that have set the colour since it was last reset. */
  #colours: string[] = [];

  /** `scrollOff` takes whole lines that can no longer change. With `keepsColours`, each piece of text carries its own. */
  constructor(scrollOff: (text: string, lines: number) => void, keepsColours = false) {
    this.#keepsColours = keepsColours;
    this.#scrollOff = scrollOff;
  }

  get text(): string {
    return this.#rows.join('\n');
  }

  write(chunk: string): void {
    const input = (this.#pending + chunk).replaceAll('\r\n', '\n');
    const unfinished = input.includes('\x1b') ? UNFINISHED_ESCAPE.exec(input.slice(-MAX_ESCAPE_CHARS)) : null;
    this.#pending = unfinished?.[0] ?? '';
    const text = input.slice(0, input.length - this.#pending.length);

    if (CONTROL.test(text)) this.#interpret(text);
    else this.#printLines(text);

    if (this.#rows.length <= ROWS) return;
    const gone = this.#rows.splice(0, this.#rows.length - ROWS);
    this.#cursor = Math.max(0, this.#cursor - gone.length);
    this.#scrollOff(`${gone.join('\n')}\n`, gone.length);
  }

  #printLines(text: string): void {
    text.split('\n').forEach((line, index) => {
      if (index > 0) this.#newLine();
      if (line) this.#print(line);
    });
  }

  #interpret(text: string): void {
    for (const [token, printable, parameter, command] of text.matchAll(TOKEN)) {
      if (printable) this.#print(printable);
      else if (command === 'm') this.#setColour(token, parameter!);
      else if (command) this.#obey(command, Number.parseInt(parameter!) || 0);
      else if (token === '\n') this.#newLine();
      else if (token === '\r') this.#redraw = true;
      else if (token === '\b') this.#rows[this.#cursor] = withoutLastCharacter(this.#rows[this.#cursor]!);
    }
  }

  #obey(command: string, count: number): void {
    if (command === 'A' || command === 'F') this.#moveBy(-(count || 1));
    else if (command === 'B' || command === 'E') this.#moveBy(count || 1);
    else if (command === 'G' && count <= 1) this.#redraw = true;
    else if (command === 'K' && (count > 0 || this.#redraw)) this.#rows[this.#cursor] = '';
    else if (command === 'J' && count === 0) this.#rows.length = this.#cursor + 1;
  }

  #setColour(escape: string, parameter: string): void {
    if (!this.#keepsColours || !/^[\d;:]*$/.test(parameter)) return;
    if (/^0*$/.test(parameter)) this.#colours = [];
    else this.#colours = [...this.#colours.filter((each) => each !== escape), escape].slice(-MAX_COLOUR_ESCAPES);
  }

  #moveBy(rows: number): void {
    const last = this.#rows.length - 1;
    this.#cursor = Math.min(last, Math.max(0, last - ROWS + 1, this.#cursor + rows));
    this.#redraw = true;
  }

  #print(plain: string): void {
    const text = this.#colours.length > 0 ? `${this.#colours.join('')}${plain}\x1b[m` : plain;
    let row = this.#redraw ? text : this.#rows[this.#cursor] + text;
    while (row.length > MAX_LINE_CHARS) {
      // Two more units show whether the character at the limit goes on.
      const full = headOf(row.slice(0, MAX_LINE_CHARS + 2), MAX_LINE_CHARS);
      this.#rows[this.#cursor] = full;
      row = row.slice(full.length);
      this.#newLine();
    }
    this.#rows[this.#cursor] = row;
    this.#redraw = false;
  }

  #newLine(): void {
    this.#cursor++;
    if (this.#cursor === this.#rows.length) this.#rows.push('');
    this.#redraw = true;
  }
}
