import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createInterface } from 'node:readline';

export type EditorLink = Awaited<ReturnType<typeof listenForDriver>>;

/** The test's end of the line to the driver extension of the newest window. */
export async function listenForDriver(path: string) {
  const sockets = new Set<Socket>();
  const waiting = new Map<number, { socket: Socket; resolve(value): void; reject(error: Error): void }>();
  let newest: Socket;
  let lastId = 0;

  const server = createServer((socket) => {
    sockets.add((newest = socket));
    createInterface({ input: socket })
      .on('error', () => {})
      .on('line', (line) => {
        const { id, value, error } = JSON.parse(line);
        if (error) waiting.get(id)?.reject(new Error(error));
        else waiting.get(id)?.resolve(value);
        waiting.delete(id);
      });
    socket.on('close', () => {
      for (const call of waiting.values()) if (call.socket === socket) call.reject(new Error('The window closed.'));
    });
  });
  await once(server.listen(path), 'listening');

  return {
    nextWindow: () => once(server, 'connection', { signal: AbortSignal.timeout(120_000) }),
    call(source: string, argument: unknown) {
      return new Promise((resolve, reject) => {
        if (newest.destroyed) return reject(new Error('The window closed.'));
        waiting.set(++lastId, { socket: newest, resolve, reject });
        newest.write(`${JSON.stringify({ id: lastId, source, argument })}\n`);
      });
    },
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}
