import { CodeSpans } from './code-spans.ts';

const STRAY = ['<think>', '</think>', '<|begin_of_box|>', '<|end_of_box|>'];
const CALL_MARKUP = ['<tool_call>', '<arg_key>'];
const TAGS = [...STRAY, ...CALL_MARKUP];
const MAX_RUN = 64;

export interface TextSink {
  text(delta: string): void;
  thought(delta: string): void;
}

/**
 * Cleans a reply as it streams. Stray think tags go, a leading think block becomes a thought, and what may be a leaked
 * call is held until the reply's end shows what it is. Code is left alone.
 */
export class VisibleText {
  /** The cleaned text so far, held part included. */
  text = '';
  /** How much of `text` the sink has. */
  shown = 0;
  thought = '';
  readonly #sink: TextSink;
  readonly #code = new CodeSpans();
  #pending = '';
  #state: 'text' | 'thinking' | 'holding' = 'text';

  constructor(sink: TextSink) {
    this.#sink = sink;
  }

  push(delta: string): void {
    const input = this.#pending + delta;
    this.#pending = '';
    const marks = /`+|~+|\n|</g;
    let done = 0;
    while (this.#state !== 'holding') {
      const mark = marks.exec(input);
      if (!mark) break;
      const tag = mark[0] === '<' && !this.#code.inCode ? tagAt(input, mark.index) : undefined;
      const mayGrow = /[`~]/.test(mark[0]) && marks.lastIndex === input.length && mark[0].length < MAX_RUN;
      if (tag === 'unfinished' || mayGrow) {
        this.#emit(input.slice(done, mark.index));
        this.#pending = input.slice(mark.index);
        return;
      }
      if (tag) {
        this.#emit(input.slice(done, mark.index));
        done = mark.index + tag.length;
        marks.lastIndex = done;
        this.#meet(tag);
      } else if (mark[0] !== '<' && this.#state === 'text') {
        this.#code.pass(mark[0]);
      }
    }
    this.#emit(input.slice(done));
  }

  end(): void {
    this.#emit(this.#pending);
    this.#pending = '';
  }

  #meet(tag: string): void {
    if (tag === '<think>' && this.text === '') this.#state = 'thinking';
    else if (tag === '</think>') this.#state = 'text';
    else if (CALL_MARKUP.includes(tag)) {
      if (this.#state === 'text') this.#state = 'holding';
      this.#emit(tag);
    }
  }

  #emit(piece: string): void {
    const visible = this.text === '' && this.#state !== 'thinking' ? piece.replace(/^\s*\n/, '') : piece;
    if (!visible) return;
    if (this.#state === 'thinking') {
      this.thought += visible;
      return this.#sink.thought(visible);
    }
    this.text += visible;
    if (this.#state === 'holding') return;
    this.shown = this.text.length;
    this.#sink.text(visible);
  }
}

function tagAt(text: string, index: number): string | undefined {
  const rest = text.slice(index, index + 20);
  return (
    TAGS.find((tag) => rest.startsWith(tag)) ?? (TAGS.some((tag) => tag.startsWith(rest)) ? 'unfinished' : undefined)
  );
}
