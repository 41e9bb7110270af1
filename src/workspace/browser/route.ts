import { randomUUID } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { createSecureContext } from 'node:tls';
import type { Env, Program } from '../../system/process/process-tree.ts';
import { type Caller, Dialer } from '../sandbox/network/dialer.ts';
import { NpmSettings } from '../sandbox/network/npm-settings.ts';
import { Proxy, type ProxyLogin } from '../sandbox/network/proxy.ts';
import { connectTo, firstOf, listenOn, LOOPBACKS } from '../sandbox/network/sockets.ts';

/** Where a browser runs, and its one way to any host. */
export interface Route extends ProxyLogin {
  /** The folder for its profile, and the name that the browser knows it by. */
  temporary: { real: string; seen: string };
  /** Whether something else holds it in, so that it may do without a sandbox of its own. */
  isConfined: boolean;
  /** Where the file that the browser knows by this path really is. */
  fileAt(path: string): string;
  wrap(program: Program, env: Env): Promise<{ program: Program; env: Env }>;
}

/** For a chat with no sandbox. Every connection still passes a proxy, since only that sees them all. */
export async function plainRoute(caller: Caller): Promise<Route> {
  const password = randomUUID();
  const server = await listenOn(0, '127.0.0.1');
  const { port } = server.address() as AddressInfo;
  const connect = (at: number): ReturnType<typeof connectTo> => firstOf(LOOPBACKS, (host) => connectTo(at, host));
  const dialer = new Dialer(async () => ({ connect, whose: async (at) => (at === port ? 'own' : 'user') }));
  const proxy = new Proxy({
    dialer,
    callerOf: (id) => (id === password ? caller : undefined),
    anyone: caller,
    // A browser is no package manager, so it gets no registry's login.
    npm: () => new NpmSettings(caller.env, {}),
    certificate: createSecureContext,
  });
  server.on('connection', (socket) => proxy.accept(socket, false));
  return {
    port,
    password,
    admit: (target, asking) => dialer.admit(target, asking),
    async listens(at, asking) {
      await dialer.admit({ host: 'localhost', port: at }, asking);
      return connect(at).then(
        (socket) => Boolean(socket.destroy()),
        () => false,
      );
    },
    temporary: { real: tmpdir(), seen: tmpdir() },
    isConfined: false,
    fileAt: (path) => path,
    wrap: async (program, env) => ({ program, env }),
    close() {
      server.close();
      proxy.close();
    },
  };
}
