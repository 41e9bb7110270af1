import { createHash } from 'node:crypto';
import type { Call } from '../log/records.ts';

const FAILING = { warnAt: 2, stopAt: 4 };
const PASSING = { warnAt: 3, stopAt: 5 };
/** What differs between two runs of a command that did the same: durations, times of day and our own handles. */
const NOISE = /\d+(?:\.\d+)? ?(?:ms|s|secs?|seconds)\b|duration_ms:? [\d.]+|\d\d:\d\d:\d\d(?:\.\d+)?|handle "\w+"/g;

export interface Attempt {
  text: string;
  failed: boolean;
  /** It ran a command or another tool whose effects we may not see. */
  acts: boolean;
  changedFiles: boolean;
  /** It waited for something that goes on by itself. */
  waits: boolean;
}

interface Streak {
  count: number;
  failed: boolean;
  result: string;
  step: number;
}

/** Notices a model that makes the same call again and again, and learns nothing by it. */
export class Repeats {
  /** The call that has come too often. */
  stuckOn: { name: string; failed: boolean } | undefined;
  readonly #streaks = new Map<string, Streak>();
  readonly #everSeen = new Set<string>();
  #step = 0;
  #lastCall = '';

  /** Twins within one reply count once, since the model has had no warning in between. */
  nextStep(): void {
    this.#step++;
  }

  /** Something new has happened, so the same call may now end differently. */
  forget(): void {
    this.#streaks.clear();
    this.stuckOn = undefined;
  }

  /** Returns what to add to the result. */
  note(call: Call, { text, failed, acts, changedFiles, waits }: Attempt): string {
    const key = hash(call.name + call.arguments);
    const result = acts ? hashOfOutput(text) : hash(text);
    const followsItself = this.#lastCall === key;
    this.#lastCall = key;
    if (changedFiles) this.forget();
    if (waits) return '';

    const before = this.#streaks.get(key);
    if (!this.#everSeen.has(key + result)) this.#learned(acts && !failed);
    this.#everSeen.add(key + result);
    const repeats = before?.failed === failed && (before.result === result || (failed && followsItself));
    const count = repeats ? before.count + Number(before.step !== this.#step) : 1;
    this.#streaks.set(key, { count, failed, result, step: this.#step });

    const { warnAt, stopAt } = failed ? FAILING : PASSING;
    if (count >= stopAt) this.stuckOn = { name: call.name, failed };
    if (count < warnAt) return '';
    return failed
      ? `\n\nThis same call has failed ${count} times. Change your approach, or ask the user.`
      : `\n\nThis same call has given this same result ${count} times. Use it and take the next step, or the turn will be stopped.`;
  }

  /** Any new result is progress beside calls that pass. Only a new deed can mend one that fails. */
  #learned(mayMend: boolean): void {
    for (const [key, { failed }] of this.#streaks) if (mayMend || !failed) this.#streaks.delete(key);
  }
}

/** The same for two runs of a command that did the same. */
export function hashOfOutput(text: string): string {
  return hash(text.replace(NOISE, ''));
}

function hash(text: string): string {
  return createHash('sha256').update(text).digest('base64');
}
