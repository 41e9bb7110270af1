import { randomUUID } from 'node:crypto';
import type { Server } from '../../protocol/sandbox.ts';
import type { Env } from '../../system/process/process-tree.ts';
import type { Command } from '../commands/command.ts';
import type { OwnedServer } from './network/local-ports.ts';
import type { NewControls } from './new-controls.ts';
import type { ProjectPlan } from './plan.ts';

const KEPT_FINISHED = 20;

/** A confined command, as the sandbox knows it. */
export class Running {
  /** The command has it too, and shows it to the proxy and to Git's guard. */
  readonly id = randomUUID();
  readonly line: string;
  readonly cwd: string;
  readonly online: boolean;
  readonly plan: ProjectPlan;
  readonly newControls: NewControls;
  /** The proxy variables that it would have had outside the sandbox. */
  usersProxies: Env = {};
  deadEndsBefore = 0;
  terminalId: string | undefined;
  command: Command | undefined;
  #onServers: (servers: Server[]) => void = () => {};
  #servers = '[]';
  readonly #said = new Set<string>();

  constructor({
    line,
    cwd,
    online,
    plan,
    newControls,
  }: Pick<Running, 'line' | 'cwd' | 'online' | 'plan' | 'newControls'>) {
    this.line = line;
    this.cwd = cwd;
    this.online = online;
    this.plan = plan;
    this.newControls = newControls;
  }

  get alive(): boolean {
    return this.command?.alive ?? false;
  }

  get serves(): boolean {
    return this.#servers !== '[]';
  }

  attach(terminalId: string, command: Command, onServers: (servers: Server[]) => void): void {
    this.terminalId = terminalId;
    this.command = command;
    this.#onServers = onServers;
  }

  /** Adds a line to its output, once. */
  say(line: string): void {
    if (!this.#said.has(line)) this.command?.say(`\n[Sandbox: ${line}]\n`);
    this.#said.add(line);
  }

  showServers(servers: Server[]): void {
    if (JSON.stringify(servers) === this.#servers) return;
    this.#servers = JSON.stringify(servers);
    for (const { port, opensAt } of servers.filter((each) => each.port !== each.opensAt))
      this.say(`Port ${port} is taken on the user's machine, so they open this server at http://localhost:${opensAt}`);
    this.#onServers(servers);
  }
}

/** The confined commands of one chat that run, and the latest that have ended. */
export class RunningCommands {
  #all: Running[] = [];

  get newest(): Running | undefined {
    return this.#all.findLast(({ alive }) => alive) ?? this.#all.at(-1);
  }

  /** For a caller that does not say which it is, and so must not get the network of another. */
  get newestOffline(): Running | undefined {
    return this.#all.findLast(({ online, alive }) => alive && !online);
  }

  get anyAlive(): boolean {
    return this.#all.some(({ alive }) => alive);
  }

  add(running: Running): void {
    const old = new Set(this.#all.filter(({ alive, serves }) => !alive && !serves).slice(0, -KEPT_FINISHED));
    this.#all = [...this.#all.filter((each) => !old.has(each)), running];
  }

  /** By its own id, that of its terminal, or its process group. */
  find(key: string | number | undefined): Running | undefined {
    if (key === undefined) return undefined;
    return this.#all.findLast(({ id, terminalId, command }) => [id, terminalId, command?.pid].includes(key));
  }

  showServers(servers: OwnedServer[]): void {
    const owners = servers.map(({ owner }) => this.find(owner) ?? this.newest);
    for (const running of this.#all) {
      const own = servers.filter((_, index) => owners[index] === running);
      running.showServers(own.map(({ port, opensAt }) => ({ port, opensAt })).toSorted((a, b) => a.port - b.port));
    }
  }

  /** The user has agreed to what Git does with these paths, so no command is blamed for them. */
  accept(paths: string[]): void {
    for (const { newControls } of this.#all) newControls.accept(paths);
  }
}
