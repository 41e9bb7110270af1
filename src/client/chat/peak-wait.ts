import { peakEnd } from '../../protocol/cost.ts';
import { Alarm } from './alarm.ts';
import type { Outbox } from './outbox.ts';

/** The service's clock may be behind ours. */
const MARGIN_MS = 30_000;

/** When a message that waits for the end of the plan's peak hours may go. Undefined if that is now. */
export function afterPeak(): number | undefined {
  const until = peakEnd(Date.now());
  return until && until + MARGIN_MS;
}

/** Lets the queued messages that wait for the end of the peak hours go, when it comes. */
export class PeakWait {
  readonly #outbox: Outbox;
  readonly #goOn: () => void;
  readonly #alarm = new Alarm();
  readonly #unsubscribe: () => void;

  constructor(outbox: Outbox, goOn: () => void) {
    this.#outbox = outbox;
    this.#goOn = goOn;
    // A wait that ran out while the chat was closed is over: nobody expects work to start when they open it.
    for (const { id, waitsUntil = Infinity } of outbox.queue)
      if (waitsUntil <= Date.now()) outbox.change(id, { waitsUntil: undefined });
    this.#unsubscribe = outbox.changed.on(() => this.#follow());
    this.#follow();
  }

  get isWaiting(): boolean {
    return this.#alarm.isSet;
  }

  /** The saved wait goes on after a reload. */
  dispose(): void {
    this.#unsubscribe();
    this.#alarm.clear();
  }

  #follow(): void {
    const times = this.#outbox.queue.flatMap(({ waitsUntil }) => waitsUntil ?? []);
    if (times.length > 0) this.#alarm.set(Math.min(...times), () => this.#release());
    else this.#alarm.clear();
  }

  #release(): void {
    // The machine may have slept into the next day's peak.
    const waitsUntil = afterPeak();
    this.#outbox.set({ queue: this.#outbox.queue.map((each) => (each.waitsUntil ? { ...each, waitsUntil } : each)) });
    if (!waitsUntil) this.#goOn();
  }
}
