import type { AskForPage, PageWants } from '../../protocol/browser.ts';
import { nameOf } from '../../protocol/sandbox.ts';
import { within } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { Serial } from '../../system/serial.ts';

/** A news page loads from dozens of hosts, and nobody wants to turn down each. */
const MAX_REFUSALS = 3;
/** In bypass mode, a page that names ever new hosts would otherwise never be late. */
const MAX_EXTENSIONS = 30;
const TOO_MANY = `It was not asked about, after ${MAX_REFUSALS} refusals in one action.`;

export function nameOfWants(wants: PageWants): string {
  return wants.kind === 'file' ? wants.path : nameOf(wants);
}

/**
 * What one browser's pages may reach. Each host or file is asked about once, and only during an action: what a page
 * wants between two actions waits for the next.
 */
export class Admissions {
  readonly #answers = new Map<string, Promise<string | undefined>>();
  readonly #refused = new Set<string>();
  readonly #questions = new Serial();
  readonly #open = new Set<Promise<unknown>>();
  readonly #held: (() => void)[] = [];
  #ask: AskForPage | undefined;
  #refusals = 0;
  #answered = 0;

  begin(ask: AskForPage): void {
    this.#ask = ask;
    this.#refusals = 0;
    for (const release of this.#held.splice(0)) release();
  }

  /** No question outlives its action. */
  async end(): Promise<void> {
    this.#ask = undefined;
    await Promise.all(this.#open);
  }

  has(wants: PageWants): boolean {
    return this.#answers.has(nameOfWants(wants));
  }

  /** To open an address is to ask for it anew. */
  reconsider(wants: PageWants): void {
    if (this.#refused.delete(nameOfWants(wants))) this.#answers.delete(nameOfWants(wants));
  }

  readonly ask: AskForPage = (wants) => {
    const name = nameOfWants(wants);
    if (!this.#answers.has(name)) this.#answers.set(name, this.#decide(wants, name));
    return this.#answers.get(name)!;
  };

  /** Undefined where the work is late. The time that the user takes to answer does not count. */
  async within<Result>(ms: number, work: Promise<Result>): Promise<{ result: Result } | undefined> {
    const boxed = work.then((result) => ({ result }));
    for (let round = 0; round < MAX_EXTENSIONS; round++) {
      const before = this.#answered;
      const done = await within(ms, boxed);
      if (done || (this.#open.size === 0 && this.#answered === before)) return done;
      await Promise.race([boxed, Promise.all(this.#open)]);
    }
    return undefined;
  }

  async #decide(wants: PageWants, name: string): Promise<string | undefined> {
    while (!this.#ask) await new Promise<void>((resolve) => this.#held.push(resolve));
    const ask = this.#ask;
    const question = this.#questions.run(async () => {
      if (this.#refusals >= MAX_REFUSALS) return TOO_MANY;
      const refusal = await ask(wants).catch(errorText);
      this.#answered++;
      if (refusal !== undefined) this.#refusals++;
      return refusal;
    });
    this.#open.add(question);
    const refusal = await question;
    this.#open.delete(question);
    if (refusal === TOO_MANY) this.#answers.delete(name);
    else if (refusal !== undefined) this.#refused.add(name);
    return refusal;
  }
}
