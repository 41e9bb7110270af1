import { descendantsOf, listProcesses, taskkill, type Life } from './windows-processes.ts';

/** The clock of a process's start time ticks more coarsely than ours. */
const CLOCK_SLACK_MS = 20;
const POLL_MS = 500;

/** What a finished command left running. Windows has no process groups, so they are found by the ids of their parents. */
export class WindowsSurvivors {
  #lives: Life[];
  #any = false;
  #looking: Promise<void>;

  /** `onNone` runs once nothing is left. */
  constructor(pid: number, startedAt: number, onNone: () => void) {
    this.#lives = [{ pid, from: startedAt - CLOCK_SLACK_MS, until: Date.now() }];
    this.#looking = this.#look(onNone);
  }

  get any(): boolean {
    return this.#any;
  }

  async end(): Promise<void> {
    await this.#looking;
    if (!this.#any) return;
    // Listed anew, so that an id which has gone to a stranger is left alone.
    const survivors = descendantsOf(this.#lives, await listProcesses());
    const topmost = survivors.filter(({ parent }) => !survivors.some(({ pid }) => pid === parent));
    await Promise.all(topmost.map(({ pid }) => taskkill(pid)));
    this.#any = false;
  }

  async #look(onNone: () => void): Promise<void> {
    const table = await listProcesses().catch(() => []);
    this.#lives = descendantsOf(this.#lives, table).map(({ pid, started }) => ({
      pid,
      from: started,
      until: Date.now(),
    }));
    this.#any = this.#lives.length > 0;
    if (this.#any) this.#watch(onNone);
    else onNone();
  }

  /** One that ends may have started others, so its end is the time to look again. */
  #watch(onNone: () => void): void {
    setTimeout(() => {
      if (!this.#any) return;
      const allRun = this.#lives.every(({ pid }) => exists(pid));
      for (const life of this.#lives) life.until = Date.now();
      if (allRun) this.#watch(onNone);
      else this.#looking = this.#look(onNone);
    }, POLL_MS).unref();
  }
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
