import { Limiter } from '../../../system/limiter.ts';

/** The service's limit varies with its load, so a lowered one is forgotten after this long. */
const REMEMBER_MS = 10 * 60_000;

/** How many requests of subagents one account takes at once, as its refusals have shown. */
export class Throttle {
  #limit = Infinity;
  #loweredAt = 0;
  #refused = 0;
  readonly #requests = new Limiter(() => this.#currentLimit());

  /** `request` calls `onRefused` when the service limits it. That gives the new limit, if it has dropped. */
  async run<Result>(
    signal: AbortSignal,
    request: (onRefused: () => number | undefined) => Promise<Result>,
  ): Promise<Result> {
    const leave = await this.#requests.enter(signal);
    let isRefused = false;
    try {
      return await request(() => {
        if (!isRefused) this.#refused++;
        isRefused = true;
        return this.#lower();
      });
    } finally {
      if (isRefused) this.#refused--;
      leave();
    }
  }

  #currentLimit(): number {
    return Date.now() - this.#loweredAt < REMEMBER_MS ? this.#limit : Infinity;
  }

  #lower(): number | undefined {
    const { holders } = this.#requests;
    // A lone request that is refused says nothing about how many may run at once.
    if (holders < 2) return undefined;
    const before = this.#currentLimit();
    this.#limit = Math.min(before, Math.max(1, holders - this.#refused));
    this.#loweredAt = Date.now();
    return this.#limit < before ? this.#limit : undefined;
  }
}
