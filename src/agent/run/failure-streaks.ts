import type { Call } from '../log/records.ts';

const WARN_AT = 2;
const STOP_AT = 4;

/** Notices a model that repeats a failing call with nothing changed in between. */
export class FailureStreaks {
  /** The tool that has failed too often. */
  stuckOn: string | undefined;
  readonly #counts = new Map<string, number>();

  /** Returns what to add to the result. */
  failed(call: Call): string {
    const key = call.name + call.arguments;
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    if (count >= STOP_AT) this.stuckOn = call.name;
    return count < WARN_AT
      ? ''
      : `\n\nThis same call has failed ${count} times. Change your approach, or ask the user.`;
  }

  /** After an edit, running the same failing test again is progress. */
  filesChanged(): void {
    this.#counts.clear();
  }
}
