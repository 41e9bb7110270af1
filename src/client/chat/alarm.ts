/** A timer stands still while the machine sleeps, so a long wait looks at the clock this often. */
const LOOK_EVERY_MS = 15_000;

/** Rings once, at a time of the clock. */
export class Alarm {
  #timer: NodeJS.Timeout | undefined;

  get isSet(): boolean {
    return this.#timer !== undefined;
  }

  set(at: number, ring: () => void): void {
    const end = (): void => {
      this.clear();
      ring();
    };
    const look = (): void => {
      this.#timer = setTimeout(Date.now() < at ? look : end, Math.max(0, Math.min(at - Date.now(), LOOK_EVERY_MS)));
    };
    this.clear();
    look();
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
