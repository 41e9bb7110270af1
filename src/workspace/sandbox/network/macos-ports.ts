import { execFile } from 'node:child_process';
import type { Socket } from 'node:net';
import { isEditor, type LocalPorts, type OwnedServer } from './local-ports.ts';
import { connectTo, firstOf, LOOPBACKS } from './sockets.ts';

const LSOF = '/usr/sbin/lsof';
const LISTENERS = ['-nP', '-w', '+c', '0', '-iTCP', '-sTCP:LISTEN', '-F', 'pgcn'];

interface Listener {
  port: number;
  pid: number;
  group: number;
  program: string;
}

/** Reads the fields of `lsof -F pgcn`: one a line, and those of a process before those of its sockets. */
export function readListeners(output: string): Listener[] {
  const fields = new Map<string, string>();
  return output.split('\n').flatMap((line) => {
    fields.set(line.slice(0, 1), line.slice(1));
    const port = /^n.*:(\d+)$/.exec(line)?.[1];
    if (!port) return [];
    const [pid, group] = [Number(fields.get('p')), Number(fields.get('g'))];
    return { port: Number(port), pid, group, program: fields.get('c') ?? '' };
  });
}

/** A chat shares the user's localhost. Its servers need no forwarding, and the profile closes the ports of others. */
export class MacosPorts implements LocalPorts {
  readonly lookEveryMs = 1500;
  readonly proxyPort = undefined;
  readonly #isChats: (group: number) => boolean;
  #listeners: Listener[] = [];

  constructor(isChats: (group: number) => boolean) {
    this.#isChats = isChats;
  }

  get taken(): number[] {
    return [...new Set(this.#listeners.filter(({ group }) => !this.#isChats(group)).map(({ port }) => port))];
  }

  async signInPort(): Promise<undefined> {
    return undefined;
  }

  /** lsof fails when it finds nothing, so only its output counts. */
  lookOutside(): Promise<void> {
    return new Promise((resolve) => {
      execFile(LSOF, LISTENERS, { env: {}, timeout: 5000 }, (_error, output) => {
        this.#listeners = readListeners(output);
        resolve();
      });
    });
  }

  async lookInside(): Promise<OwnedServer[]> {
    await this.lookOutside();
    const chats = this.#listeners.filter(({ group }) => this.#isChats(group));
    return [...new Map(chats.map(({ port, group }) => [port, { port, opensAt: port, owner: group }])).values()];
  }

  async whose(port: number): ReturnType<LocalPorts['whose']> {
    await this.lookOutside();
    const listener = this.#listeners.find((each) => each.port === port);
    if (!listener) return 'nobody';
    if (this.#isChats(listener.group)) return 'chat';
    return listener.pid === process.pid || isEditor(listener.program) ? 'own' : 'user';
  }

  connect(port: number): Promise<Socket> {
    return firstOf(LOOPBACKS, (host) => connectTo(port, host));
  }

  /** The system keeps no count. */
  deadEnds(): number {
    return Number.NaN;
  }

  close(): void {}
}
