import { type Row, rowsOf, textOf } from './json.ts';
import type { Reasoning, ReasoningForm } from './wire.ts';

/** The fields of a detail that arrive in pieces. */
const GROWING = ['text', 'summary'];

/** Adds up a reply's reasoning, and remembers the form in which it came. */
export class ThoughtBuilder {
  #text = '';
  #form: ReasoningForm | undefined;
  readonly #details: Row[] = [];

  get reasoning(): Reasoning {
    const details = this.#details;
    if (details.length > 0) return { text: this.#text, form: 'reasoning_details', details };
    return { text: this.#text, form: this.#form };
  }

  /** Returns the new text. A host that sends several forms sends the same text in each. */
  addFields(delta: Row): string {
    const details = rowsOf(delta.reasoning_details);
    for (const detail of details) this.#addDetail(detail);
    return (
      this.add(textOf(delta.reasoning_content), 'reasoning_content') ||
      this.add(textOf(delta.reasoning), 'reasoning') ||
      this.add(details.map((detail) => textOf(detail.text ?? detail.summary)).join(''), 'reasoning_details')
    );
  }

  add(text: string, form: ReasoningForm): string {
    if (text) this.#form ??= form;
    this.#text += text;
    return text;
  }

  #addDetail(detail: Row): void {
    const last = this.#details.at(-1);
    if (!last || last.type !== detail.type || last.index !== detail.index || detail.data !== undefined) {
      this.#details.push({ ...detail });
      return;
    }
    for (const [name, value] of Object.entries(detail)) {
      if (GROWING.includes(name)) last[name] = textOf(last[name]) + textOf(value);
      else if (value) last[name] = value;
    }
  }
}
