import { randomBytes } from 'node:crypto';
import { headOf } from '../../system/text/cut.ts';
import { lacksCapability, type ClientLink } from './client-link.ts';
import { Job } from './job.ts';
import type { LocalProject } from './local-project.ts';
import { startInClient, startLocally, type CommandLaunch } from './terminals.ts';

const MAX_RUNNING = 16;
const MAX_FINISHED = 20;

/** The commands of one chat, by handle. */
export class Jobs {
  /** What the settings' `env` adds to each command. */
  variables: Record<string, string> = {};
  readonly #client: ClientLink;
  readonly #local: LocalProject | undefined;
  /** Each with the signal of the run that started it. */
  readonly #jobs = new Map<Job, AbortSignal>();
  readonly #starting = new Set<Promise<Job>>();
  #disposed = false;

  constructor(client: ClientLink, local: LocalProject | undefined) {
    this.#client = client;
    this.#local = local;
  }

  /** Throws what `start` would, so that the user is not asked to approve a command that cannot run. */
  checkStartable(): void {
    if (!this.#client.capabilities.terminal && !this.#local) throw lacksCapability('terminal/create');
    if (this.#running().length >= MAX_RUNNING)
      throw new Error(`Too many commands run. Stop one first. ${this.#list()}`);
  }

  start(launch: CommandLaunch, signal: AbortSignal): Promise<Job> {
    const starting = this.#start({ variables: this.variables, ...launch }, signal).finally(() =>
      this.#starting.delete(starting),
    );
    this.#starting.add(starting);
    return starting;
  }

  /** The confined command that a request of the sandbox is about. Where that is not known, the newest that runs. */
  async waiting(terminalId: string | undefined): Promise<Job | undefined> {
    await Promise.allSettled(this.#starting);
    const confined = [...this.#jobs.keys()].filter(({ terminal }) => terminal.confinement);
    return confined.find(({ terminal }) => terminal.id === terminalId) ?? confined.findLast(({ exit }) => !exit);
  }

  async #start(launch: CommandLaunch, signal: AbortSignal): Promise<Job> {
    signal.throwIfAborted();
    const clientCan = launch.confinement
      ? this.#client.offers('_glm/sandbox/status')
      : this.#client.capabilities.terminal;
    const terminal = await (clientCan || !this.#local
      ? startInClient(this.#client, launch)
      : startLocally(this.#local, launch));
    // Random, so that a handle in a reopened chat's log never names a new command.
    const job = new Job(`c${randomBytes(3).toString('hex')}`, terminal, launch);
    for (const old of [...this.#jobs.keys()].filter((each) => each.exit).slice(0, -MAX_FINISHED))
      this.#jobs.delete(old);
    this.#jobs.set(job, signal);
    if (signal.aborted || this.#disposed) await job.stop();
    return job;
  }

  get(handle: string): Job {
    const job = [...this.#jobs.keys()].find((each) => each.handle === handle);
    if (job) return job;
    throw new Error(`No command has the handle "${handle}". ${this.#list()}`);
  }

  /** Ends all that the stopped turn started, and overdue commands. Servers of earlier turns go on. */
  async stop(): Promise<void> {
    const stopping = [...this.#jobs].filter(([job, turn]) => turn.aborted || (!job.background && !job.exit));
    await Promise.all(stopping.map(([job]) => job.stop()));
  }

  /** Ends only what a stopped run started. Beside a stopped subagent, others go on. */
  async stopAborted(): Promise<void> {
    await Promise.all([...this.#jobs].filter(([, run]) => run.aborted).map(([job]) => job.stop()));
  }

  async dispose(): Promise<void> {
    this.#disposed = true;
    await Promise.all([...this.#jobs.keys()].map((job) => job.stop()));
  }

  #running(): Job[] {
    return [...this.#jobs.keys()].filter((job) => !job.exit);
  }

  #list(): string {
    const running = this.#running().map((job) => `${job.handle} (${headOf(job.line, 80)})`);
    return running.length > 0 ? `Running: ${running.join(', ')}` : 'None is running.';
  }
}
