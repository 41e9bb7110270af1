/** Lets a number of holders in at a time, in the order in which they came. The number may change. */
export class Limiter {
  readonly #limit: () => number;
  readonly #waiting: (() => void)[] = [];
  #holders = 0;

  constructor(limit: () => number) {
    this.#limit = limit;
  }

  get holders(): number {
    return this.#holders;
  }

  get isFull(): boolean {
    return this.#waiting.length > 0 || this.#holders >= this.#limit();
  }

  /** Gives the function that leaves again. Call that once. */
  enter(signal: AbortSignal): Promise<() => void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const giveUp = (): void => {
        this.#waiting.splice(this.#waiting.indexOf(admit), 1);
        reject(signal.reason);
      };
      const admit = (): void => {
        signal.removeEventListener('abort', giveUp);
        resolve(() => this.#leave());
      };
      signal.addEventListener('abort', giveUp, { once: true });
      this.#waiting.push(admit);
      this.#admit();
    });
  }

  #leave(): void {
    this.#holders--;
    this.#admit();
  }

  #admit(): void {
    while (this.#waiting.length > 0 && this.#holders < this.#limit()) {
      this.#holders++;
      this.#waiting.shift()?.();
    }
  }
}
