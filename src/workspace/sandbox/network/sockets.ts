import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';

export const LOOPBACKS = ['127.0.0.1', '::1'];

/** Carries bytes both ways. One side may finish sending while the other goes on. */
export function join(one: Duplex, other: Duplex): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const) {
    from.allowHalfOpen = true;
    from.on('error', () => to.destroy()).on('close', () => to.end(() => to.destroy()));
    if (from.destroyed) to.destroy();
    else from.pipe(to);
  }
}

export async function listenOn(port: number, host: string): Promise<Server> {
  const server = createServer({ allowHalfOpen: true, noDelay: true });
  await once(server.listen(port, host), 'listening');
  return server.unref();
}

export async function connectTo(port: number, host: string): Promise<Socket> {
  const socket = connect({ port, host, noDelay: true });
  await once(socket, 'connect');
  return socket;
}

/** The result of the first address that works. */
export async function firstOf<Result>(hosts: string[], attempt: (host: string) => Promise<Result>): Promise<Result> {
  const [host = '', ...rest] = hosts;
  return rest.length === 0 ? attempt(host) : attempt(host).catch(() => firstOf(rest, attempt));
}

/** Open connections, so that none outlives its owner. */
export class Connections {
  readonly #open = new Set<Duplex>();
  #closed = false;

  add<Stream extends Duplex>(stream: Stream): Stream {
    this.#open.add(stream);
    stream.on('error', () => {}).on('close', () => this.#open.delete(stream));
    return this.#closed ? stream.destroy() : stream;
  }

  close(): void {
    this.#closed = true;
    for (const stream of this.#open) stream.destroy();
  }
}
