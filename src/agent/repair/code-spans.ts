/** Follows Markdown code spans and fences through a text, one mark at a time. */
export class CodeSpans {
  #open = '';
  #fenced = false;

  get inCode(): boolean {
    return this.#open !== '';
  }

  /** `mark` is a whole run of backticks or tildes, or a line break. */
  pass(mark: string): void {
    if (mark === '\n') {
      if (!this.#fenced) this.#open = '';
    } else if (!this.#open) {
      this.#fenced = mark.length >= 3;
      if (this.#fenced || mark.startsWith('`')) this.#open = mark;
    } else if (this.#fenced ? mark.startsWith(this.#open) : mark === this.#open) {
      this.#open = '';
      this.#fenced = false;
    }
  }
}
