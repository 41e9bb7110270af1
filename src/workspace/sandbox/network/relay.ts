import { t } from '@vscode/l10n';
import { type ChildProcess, spawn } from 'node:child_process';
import type { Server, Socket } from 'node:net';
import { headOf } from '../../../system/text/cut.ts';

/** A socket is paused before it connects, or the first words of a server would be read here and lost. */
const SCRIPT = `
const net = require('node:net');
process.on('disconnect', () => process.exit());
process.on('message', ({ id, listens, port, host }) => {
  const made = listens ? net.createServer().listen(port, host) : new net.Socket().pause().connect(port, host);
  made.on('error', (error) => process.send({ id, error: error.message }));
  made.on(listens ? 'listening' : 'connect', () => process.send({ id }, made, () => listens && made.close()));
});
`;

/**
 * Makes sockets in a chat's network, and hands them to this process. So no byte passes through it, and it is in none of
 * the chat's other namespaces, where a command could see or end it.
 */
export class Relay {
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (result: Server | Socket | Error) => void>();
  #failure: Error | undefined;
  #lastId = 0;

  constructor(nsenter: string, pid: number) {
    const enter = ['--target', String(pid), '--user', '--preserve-credentials', '--net'];
    this.#child = spawn(nsenter, [...enter, process.execPath, '-e', SCRIPT], {
      cwd: '/',
      env: { ELECTRON_RUN_AS_NODE: '1' },
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      detached: true,
    });
    let errors = '';
    this.#child.stderr!.on('data', (bytes: Buffer) => (errors = headOf(errors + bytes.toString(), 300)));
    const fail = (): void => {
      this.#failure = new Error(t('A test command could not run in the sandbox: {0}', errors.trim()));
      for (const settle of this.#waiting.values()) settle(this.#failure);
    };
    this.#child.on('error', fail).on('close', fail);
    this.#child.on('message', ({ id, error }: { id: number; error?: string }, handle?: Server | Socket) =>
      this.#waiting.get(id)?.(handle ?? new Error(error)),
    );
    (this.#child.stderr as Socket).unref();
    this.#child.unref();
  }

  async listen(port: number, host: string): Promise<Server> {
    return ((await this.#make({ listens: true, port, host })) as Server).unref();
  }

  connect(port: number, host: string): Promise<Socket> {
    return this.#make({ listens: false, port, host }) as Promise<Socket>;
  }

  close(): void {
    this.#child.kill('SIGKILL');
  }

  #make(order: { listens: boolean; port: number; host: string }): Promise<Server | Socket> {
    if (this.#failure) return Promise.reject(this.#failure);
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, (result) => {
        this.#waiting.delete(id);
        if (this.#waiting.size === 0) this.#child.channel?.unref();
        if (result instanceof Error) reject(result);
        else resolve(result);
      });
      this.#child.channel?.ref();
      this.#child.send({ id, ...order }, () => {});
    });
  }
}
