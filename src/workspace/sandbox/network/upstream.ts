import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Target } from '../../../protocol/sandbox.ts';
import { withoutBrackets } from './addresses.ts';

const MAX_HEAD_BYTES = 16_384;

export function isSocks({ protocol }: URL): boolean {
  return protocol.startsWith('socks');
}

export async function connectToProxy(proxy: URL): Promise<Socket> {
  const host = withoutBrackets(proxy.hostname);
  const isSecure = proxy.protocol === 'https:';
  const port = Number(proxy.port) || (isSocks(proxy) ? 1080 : isSecure ? 443 : 80);
  const socket = isSecure ? connectTls({ host, port, servername: isIP(host) ? undefined : host }) : connect(port, host);
  await once(socket, isSecure ? 'secureConnect' : 'connect').catch((error: Error) => {
    throw new Error(`The user's proxy at ${proxy.host} cannot be reached: ${error.message}`);
  });
  return socket;
}

/** The value of `Proxy-Authorization`, where the proxy's address holds a login. */
export function proxyLogin({ username, password }: URL): string | undefined {
  const login = `${decodeURIComponent(username)}:${decodeURIComponent(password)}`;
  return username ? `Basic ${Buffer.from(login).toString('base64')}` : undefined;
}

/** A connection to the target through the user's own proxy. */
export async function tunnelThrough(proxy: URL, target: Target): Promise<Socket> {
  const socket = await connectToProxy(proxy);
  try {
    await (isSocks(proxy) ? askSocks : askHttp)(socket, proxy, target);
    return socket;
  } catch (error) {
    socket.destroy();
    const cause = (error as Error).message;
    throw new Error(`The user's proxy at ${proxy.host} did not connect: ${cause}`, { cause: error });
  }
}

async function askHttp(socket: Socket, proxy: URL, { host, port }: Target): Promise<void> {
  const login = proxyLogin(proxy);
  const headers = [`Host: ${host}:${port}`, ...(login ? [`Proxy-Authorization: ${login}`] : [])];
  socket.write(`CONNECT ${host}:${port} HTTP/1.1\r\n${headers.join('\r\n')}\r\n\r\n`);
  let head = '';
  while (!head.endsWith('\r\n\r\n') && head.length < MAX_HEAD_BYTES) head += (await take(socket, 1)).toString('latin1');
  const status = /^HTTP\/1\.[01] (\d{3})/.exec(head)?.[1];
  if (!status?.startsWith('2')) throw new Error(`it answered ${status ?? 'with no HTTP'}.`);
}

/** RFC 1928, with the login of RFC 1929. The proxy looks the name up. */
async function askSocks(socket: Socket, { username, password }: URL, { host, port }: Target): Promise<void> {
  const counted = (text: string): number[] => [Buffer.byteLength(text), ...Buffer.from(text)];
  socket.write(Buffer.from(username ? [5, 2, 0, 2] : [5, 1, 0]));
  const [, method] = await take(socket, 2);
  if (method === 2)
    socket.write(Buffer.from([1, ...counted(decodeURIComponent(username)), ...counted(decodeURIComponent(password))]));
  if (method === 2 ? (await take(socket, 2))[1] !== 0 : method !== 0) throw new Error('it refused the login.');
  socket.write(Buffer.from([5, 1, 0, 3, ...counted(withoutBrackets(host)), port >> 8, port & 0xff]));
  const [, failure, , type] = await take(socket, 4);
  if (failure !== 0) throw new Error(`it answered with the SOCKS error ${failure}.`);
  const addressBytes = type === 1 ? 4 : type === 4 ? 16 : (await take(socket, 1))[0]!;
  await take(socket, addressBytes + 2);
}

/** Exactly so many bytes. What follows them stays in the socket. */
function take(socket: Socket, count: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const settle = (bytes?: Buffer): void => {
      socket.off('readable', read).off('close', fail).off('error', fail);
      if (bytes?.length === count) resolve(bytes);
      else reject(new Error('it hung up.'));
    };
    const fail = (): void => settle();
    const read = (): void => {
      const bytes = socket.read(count) as Buffer | null;
      if (bytes) settle(bytes);
      else if (socket.destroyed) fail();
    };
    socket.on('readable', read).on('close', fail).on('error', fail);
    read();
  });
}
