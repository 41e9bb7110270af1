import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Servers on loopback that stand in for hosts. None of them ever connects to anything but another of them. */

const FORWARDER = `
const net = require('node:net');
process.stdin.resume().on('end', () => process.exit());
const server = net.createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
  const onward = net.connect({ port: Number(process.argv[1]), host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
  socket.on('error', () => onward.destroy()).pipe(onward).on('error', () => socket.destroy()).pipe(socket);
}).listen(0, '127.0.0.1', () => console.log(String(server.address().port)));`;

async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.unref().listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { port: server.address().port as number, close };
}

/** Gives a server a port that belongs to another process, as one of the user's does. The agent's own are never offered. */
export async function asUsersServer(server, argv0?: string) {
  const inner = await listen(server);
  const child = spawn(process.execPath, ['-e', FORWARDER, String(inner.port)], {
    argv0,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const port = Number.parseInt(String((await once(child.stdout, 'data'))[0]));
  return {
    port,
    close() {
      child.kill();
      inner.close();
    },
  };
}

/** Answers "reached 1", "reached 2" and so on. */
export async function startUsersServer(argv0?: string) {
  const seen: { url: string; headers: object }[] = [];
  const server = createServer(({ url, headers }, response) => response.end(`reached ${seen.push({ url, headers })}`));
  return { ...(await asUsersServer(server, argv0)), seen };
}

/** The user's own proxy. Whatever host is asked for, it leads to this port, and notes the name and the login. */
export async function startUsersProxy(port: number, kind: 'http' | 'socks5' = 'http') {
  const asked: string[] = [];
  const lead = (socket) => socket.pipe(connect(port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  const note = ({ url, headers }) =>
    asked.push(`${url} ${atob(headers['proxy-authorization']?.slice(6) ?? '')}`.trim());
  const http = createServer((request, response) => response.end(`proxied ${note(request)}`)).on(
    'connect',
    (request, socket) => {
      note(request);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      lead(socket);
    },
  );
  const socks = createTcpServer((socket) =>
    socket.once('data', () => {
      socket.write(Buffer.from([5, 0]));
      socket.once('data', (bytes) => {
        asked.push(`${bytes.subarray(5, -2)}:${bytes.readUInt16BE(bytes.length - 2)}`);
        socket.write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
        lead(socket);
      });
    }),
  );
  return { ...(await listen(kind === 'http' ? http : socks)), asked };
}

interface RegistryOptions {
  /** By name, the text of its `index.js`. */
  packages?: Record<string, string>;
  token?: string;
  tls?: { key: string; cert: string };
}

/** An npm registry. It refuses a request that lacks its token. */
export async function startRegistry({
  packages = { heron: 'module.exports = "a heron"' },
  token,
  tls,
}: RegistryOptions = {}) {
  const tarballs = new Map(Object.entries(packages).map(([name, code]) => [name, pack(name, code)]));
  const seen: string[] = [];
  const serve = ({ method, url, headers }, response) => {
    const isSignedIn = headers.authorization === `Bearer ${token}`;
    seen.push(`${method} ${url}${isSignedIn ? ' signed in' : ''}`);
    const [, name, file] = /^\/(.*?)(\/-\/.*)?$/.exec(decodeURIComponent(url));
    const bytes = tarballs.get(name);
    if (token && !isSignedIn) return response.writeHead(401).end('{}');
    if (!bytes || file) return response.writeHead(bytes ? 200 : 404).end(bytes ?? '{}');
    const dist = {
      tarball: `${tls ? 'https' : 'http'}://${headers.host}/${name}/-/package-1.0.0.tgz`,
      integrity: `sha512-${createHash('sha512').update(bytes).digest('base64')}`,
    };
    const versions = { '1.0.0': { name, version: '1.0.0', dist } };
    const time = { '1.0.0': '2020-01-01T00:00:00.000Z' };
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ name, 'dist-tags': { latest: '1.0.0' }, versions, time }));
  };
  return { ...(await asUsersServer(tls ? createSecureServer(tls, serve) : createServer(serve))), seen };
}

function pack(name: string, code: string): Buffer {
  const folder = mkdtempSync(join(tmpdir(), 'glm-agent-package-'));
  mkdirSync(join(folder, 'package'));
  writeFileSync(join(folder, 'package/package.json'), JSON.stringify({ name, version: '1.0.0' }));
  writeFileSync(join(folder, 'package/index.js'), code);
  const bytes = execFileSync('tar', ['-cz', 'package'], { cwd: folder });
  rmSync(folder, { recursive: true });
  return bytes;
}

/** One that nothing listens on just now. */
export async function freePort(): Promise<number> {
  const { port, close } = await listen(createTcpServer());
  close();
  return port;
}
