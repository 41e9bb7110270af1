import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';

const TOKEN_BYTES = 32;
const TOKEN_WAIT_MS = 10_000;
const MAX_CONNECTIONS = 100;

export interface PrivateSocket {
  path: string;
  newToken(): string;
  close(): void;
}

/** A socket in a folder that only the user can enter, or on Windows a named pipe. It serves those who begin with one of its tokens. */
export async function listenPrivately(serve: (socket: Socket, token: string) => void): Promise<PrivateSocket> {
  const folder = await mkdtemp(join(tmpdir(), 'glm-editor-'));
  const path = process.platform === 'win32' ? `\\\\.\\pipe\\${basename(folder)}-${randomToken()}` : join(folder, 'mcp');
  const tokens = new Set<string>();
  const sockets = new Set<Socket>();

  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
    socket.on('error', () => socket.destroy());
    socket.setTimeout(TOKEN_WAIT_MS, () => socket.destroy());
    const admit = (): void => {
      const token = (socket.read(2 * TOKEN_BYTES) as Buffer | null)?.toString();
      if (token === undefined) return;
      socket.off('readable', admit).setTimeout(0);
      if (tokens.has(token)) serve(socket, token);
      else socket.destroy();
    };
    socket.on('readable', admit);
  });
  server.maxConnections = MAX_CONNECTIONS;

  function close(): void {
    for (const socket of sockets) socket.destroy();
    server.close();
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    await once(server.listen(path), 'listening');
  } catch (error) {
    close();
    throw error;
  }
  return {
    path,
    close,
    newToken() {
      const token = randomToken();
      tokens.add(token);
      return token;
    },
  };
}

function randomToken(): string {
  return randomBytes(TOKEN_BYTES).toString('hex');
}
