import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Ctrl+C and its kin. The first asks the run to stop, and a second ends the process where it is. */
export class Interrupts {
  /** As a shell reports that signal. */
  exitCode: number | undefined;
  readonly #stop = new AbortController();

  constructor() {
    for (const name of SIGNALS) process.on(name, () => this.#receive(name));
    // The reader has gone, as `head` does.
    process.stdout.on('error', () => this.#stopFor(constants.signals.SIGPIPE ?? 0));
    process.stderr.on('error', () => {});
  }

  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  #receive(name: (typeof SIGNALS)[number]): void {
    if (this.signal.aborted && name === 'SIGINT') process.exit(this.exitCode);
    this.#stopFor(constants.signals[name]);
  }

  #stopFor(signalNumber: number): void {
    this.exitCode ??= 128 + signalNumber;
    this.#stop.abort();
  }
}
