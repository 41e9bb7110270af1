/** The model requests that a run may still make. Those of a subagent count for its parent too. */
export class StepBudget {
  readonly #parent: StepBudget | undefined;
  #left: number;

  constructor(limit: number, parent?: StepBudget) {
    this.#left = limit;
    this.#parent = parent;
  }

  get isSpent(): boolean {
    return this.#left <= 0;
  }

  /** False where none is left. */
  take(): boolean {
    if (this.#left <= 0 || this.#parent?.take() === false) return false;
    this.#left--;
    return true;
  }
}
