import { tailOf } from '../text/cut.ts';
import { Screen } from './screen.ts';

interface Block {
  /** Whole lines, each with its line feed. */
  text: string;
  lines: number;
}

export interface OutputPage {
  text: string;
  totalLines: number;
  /** Lines from the middle that were not kept. */
  droppedLines: number;
}

const BLOCK_CHARS = 16_384;

/** A command's cleaned output in bounded memory: the start and the end are kept, and the middle is counted. */
export class OutputLog {
  readonly #limits: { headChars: number; tailChars: number };
  readonly #screen = new Screen((text, lines) => this.#keep({ text, lines }));
  readonly #head: Block[] = [];
  readonly #tail: Block[] = [];
  #headChars = 0;
  #tailChars = 0;
  #droppedLines = 0;

  constructor(limits = { headChars: 1_000_000, tailChars: 2_000_000 }) {
    this.#limits = limits;
  }

  write(text: string): void {
    this.#screen.write(text);
  }

  /** The last characters, with no gap in them. */
  tail(maxChars: number): { text: string; truncated: boolean } {
    const blocks = this.#droppedLines > 0 ? [...this.#tail] : [...this.#head, ...this.#tail];
    let text = this.#screen.text;
    while (text.length < maxChars && blocks.length > 0) text = blocks.pop()!.text + text;
    return {
      text: tailOf(text, maxChars).toWellFormed(),
      truncated: text.length > maxChars || blocks.length > 0 || this.#droppedLines > 0,
    };
  }

  /** Up to `limit` lines from `line`, which counts from 1. Lines that were not kept are left out. */
  page(line: number, limit: number): OutputPage {
    const screen = this.#screen.text.replace(/(?<=[^\n])$/, '\n');
    const gap = { text: '', lines: this.#droppedLines };
    const blocks = [...this.#head, gap, ...this.#tail, { text: screen, lines: screen.split('\n').length - 1 }];
    let text = '';
    let totalLines = 0;
    for (const block of blocks) {
      const from = Math.max(0, line - 1 - totalLines);
      const to = Math.min(block.lines, line - 1 + limit - totalLines);
      if (from < to && block !== gap) text += `${block.text.split('\n').slice(from, to).join('\n')}\n`;
      totalLines += block.lines;
    }
    return { text, totalLines, droppedLines: this.#droppedLines };
  }

  #keep(block: Block): void {
    if (this.#headChars < this.#limits.headChars) {
      this.#headChars += block.text.length;
      return append(this.#head, block);
    }
    this.#tailChars += block.text.length;
    append(this.#tail, block);
    while (this.#tailChars - this.#tail[0]!.text.length > this.#limits.tailChars) {
      const dropped = this.#tail.shift()!;
      this.#tailChars -= dropped.text.length;
      this.#droppedLines += dropped.lines;
    }
  }
}

function append(blocks: Block[], block: Block): void {
  const last = blocks.at(-1);
  if (!last || last.text.length >= BLOCK_CHARS) {
    blocks.push(block);
    return;
  }
  last.text += block.text;
  last.lines += block.lines;
}
