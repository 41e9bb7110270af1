import { once } from 'node:events';
import { Agent, ClientRequest, createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { isIP, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect as connectTls, rootCertificates, type SecureContext, TLSSocket } from 'node:tls';
import { nameOf, parseHost, type Target } from '../../../protocol/sandbox.ts';
import { errorText } from '../../../system/errors.ts';
import { isBrowsersOwn } from './addresses.ts';
import { type Caller, type Dialer, Refusal } from './dialer.ts';
import type { Gateway } from './local-ports.ts';
import { type NpmSettings, targetOf } from './npm-settings.ts';
import { Connections, join } from './sockets.ts';
import { connectToProxy, isSocks, proxyLogin } from './upstream.ts';

/** The user name under which package managers sign in to the proxy. Only they trust its certificate. */
export const NPM_USER = 'npm';
const FOR_ONE_HOP = ['connection', 'keep-alive', 'proxy-connection', 'proxy-authorization', 'expect', 'te', 'upgrade'];
const CHALLENGE = 'Basic realm="sandbox"';

export interface ProxyOptions {
  dialer: Dialer;
  /** The command that has this id. */
  callerOf(id: string): Caller | undefined;
  /** Stands for a command that did not say which it is. */
  anyone: Caller;
  npm(): NpmSettings;
  /** For the hosts to which the user has a login. */
  certificate(): SecureContext;
}

/** A caller's own way in, for one that is no command. */
export interface ProxyLogin {
  /** On the loopback that the caller sees. */
  port: number;
  password: string;
  /** Throws unless the target may be reached. `asking` stands for the caller. */
  admit(target: Target, asking: Caller): Promise<void>;
  /** Whether a server has this port of localhost. */
  listens(port: number, asking: Caller): Promise<boolean>;
  close(): void;
}

/** What is known of one connection from a command. */
interface Client {
  caller?: Caller;
  /** Set once it is joined to a registry, to which its requests then go. */
  origin?: string;
  /** Its own connections onward, by origin. */
  agents: Map<string, Promise<Agent>>;
}

/** An HTTP proxy for the confined commands of one chat. It looks into no tunnel but npm's to a private registry. */
export class Proxy implements Gateway {
  readonly #options: ProxyOptions;
  readonly #clients = new WeakMap<Duplex, Client>();
  readonly #connections = new Connections();
  readonly #server = createServer({ requestTimeout: 0 });

  constructor(options: ProxyOptions) {
    this.#options = options;
    this.#server.on('request', (request, response) => {
      this.#forward(request, response).catch((error: unknown) => {
        if (response.headersSent) return void response.destroy();
        response.writeHead(statusOf(error), { connection: 'close' }).end(`${errorText(error)}\n`);
      });
    });
    this.#server.on('connect', (request, socket, head) => {
      socket.on('error', () => {}).unshift(head);
      this.#tunnel(request, socket).catch((error: unknown) => refuse(socket, statusOf(error), errorText(error)));
    });
  }

  accept(socket: Socket, isPrivate: boolean): void {
    this.#serve(socket, { caller: isPrivate ? this.#options.anyone : undefined });
  }

  carry(socket: Socket, port: number): void {
    const { dialer, anyone, npm } = this.#options;
    const target = { host: 'localhost', port };
    const carry = async (): Promise<void> => {
      // A program with the user's proxy in its own settings would reach every host through that one port.
      if (dialer.isUsersProxy(target, anyone)) return this.accept(socket, true);
      await dialer.admit(target, anyone);
      if (npm().loginFor(target)) this.#serveRegistry(socket, target, anyone);
      else join(socket, this.#connections.add(await dialer.dial(target, anyone)));
    };
    this.#connections.add(socket).allowHalfOpen = true;
    carry().catch(() => socket.destroy());
  }

  close(): void {
    this.#connections.close();
  }

  #serve(socket: Duplex, known: Omit<Client, 'agents'>): void {
    const client: Client = { ...known, agents: new Map() };
    this.#clients.set(this.#connections.add(socket), client);
    socket.on('close', () => {
      for (const agent of client.agents.values()) agent.then((each) => each.destroy()).catch(() => {});
    });
    this.#server.emit('connection', socket);
  }

  /** To add the user's login, the proxy has to be the registry's end of the connection. */
  #serveRegistry(socket: Duplex, target: Target, caller: Caller): void {
    const { npm, certificate } = this.#options;
    const { secure } = npm().loginFor(target)!;
    const inner = secure ? new TLSSocket(socket, { isServer: true, secureContext: certificate() }) : socket;
    this.#serve(inner, { caller, origin: `${secure ? 'https' : 'http'}://${target.host}:${target.port}` });
  }

  #signIn({ headers, socket }: IncomingMessage): { caller: Caller | undefined; user: string | undefined } {
    const login = Buffer.from(headers['proxy-authorization']?.replace(/^basic /i, '') ?? '', 'base64');
    const [user, id = ''] = login.toString().split(':');
    return { user, caller: this.#options.callerOf(id) ?? this.#clients.get(socket)?.caller };
  }

  async #tunnel(request: IncomingMessage, socket: Duplex): Promise<void> {
    const { dialer, npm } = this.#options;
    const { caller, user } = this.#signIn(request);
    const { host, port } = parseHost(request.url ?? '') ?? {};
    if (!caller) return refuse(socket, 407, 'Sign in.');
    if (!host || !port) return refuse(socket, 400, 'CONNECT needs a host and a port.');
    const target = { host, port };
    checkWanted(target, request);
    await dialer.admit(target, caller);
    const addsLogin = user === NPM_USER && npm().loginFor(target) !== undefined;
    const onward = addsLogin ? undefined : await this.#dial(target, caller);
    socket.write('HTTP/1.1 200 Connected\r\n\r\n');
    if (onward) join(socket, onward);
    else this.#serveRegistry(socket, target, caller);
  }

  async #forward(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { dialer, npm } = this.#options;
    const { origin = '', agents } = this.#clients.get(request.socket)!;
    const { caller, user } = this.#signIn(request);
    if (!caller) return void response.writeHead(407, { 'proxy-authenticate': CHALLENGE }).end();
    const address = origin + request.url;
    if (!(origin ? request.url?.startsWith('/') : /^https?:/.test(address)) || !URL.canParse(address))
      return void response.writeHead(400).end('This is a proxy. Give it a whole address.\n');

    const url = new URL(address);
    const target = targetOf(url);
    checkWanted(target, request);
    // Many proxies let no tunnel through to port 80.
    const proxy = url.protocol === 'http:' ? dialer.proxyFor(target, caller) : undefined;
    const relay = proxy && !isSocks(proxy) ? proxy : undefined;
    if (!agents.has(url.origin)) agents.set(url.origin, this.#agentFor(url, caller, relay, origin !== ''));
    const authorization = origin || user === NPM_USER ? npm().authorization(request.method, url) : undefined;
    const login = relay && proxyLogin(relay);
    const onward = new ClientRequest({
      agent: await agents.get(url.origin),
      method: request.method,
      path: relay ? url.href : url.pathname + url.search,
      headers: {
        ...(authorization && { authorization }),
        ...forNextHop(request),
        ...(login && { 'proxy-authorization': login }),
        // A registry on this machine writes the name that it was called by into its download addresses.
        host: (target.host === 'localhost' && request.headers.host) || url.host,
      },
    });
    response.on('close', () => response.writableFinished || onward.destroy());
    const [answer] = (await once(request.pipe(onward), 'response')) as [IncomingMessage];
    onward.on('error', () => response.destroy());
    // A stream of events may send nothing for long.
    response.writeHead(answer.statusCode!, forNextHop(answer)).flushHeaders();
    answer.on('error', () => response.destroy()).pipe(response);
  }

  async #agentFor(url: URL, caller: Caller, relay: URL | undefined, isAdmitted: boolean): Promise<Agent> {
    const { dialer, npm } = this.#options;
    const target = targetOf(url);
    if (!isAdmitted) await dialer.admit(target, caller);
    const open = async (): Promise<Duplex> => {
      const socket = relay ? this.#connections.add(await connectToProxy(relay)) : await this.#dial(target, caller);
      if (url.protocol === 'http:') return socket;
      const { host } = target;
      const { own, extra } = npm().authorities;
      const ca = own || (extra ? [...rootCertificates, extra] : undefined);
      const rejectUnauthorized = npm().get('strict-ssl') !== 'false';
      const secure = connectTls({ socket, host, servername: isIP(host) ? undefined : host, ca, rejectUnauthorized });
      await once(secure, 'secureConnect').catch((error: unknown) => notReached(target, caller, error));
      return secure;
    };
    const agent = new Agent({ keepAlive: true });
    agent.createConnection = (_options, made) => {
      open().then(
        (socket) => made?.(null, socket),
        (error: Error) => made?.(error, undefined as never),
      );
      return undefined;
    };
    return agent;
  }

  async #dial(target: Target, caller: Caller): Promise<Socket> {
    const dialing = this.#options.dialer.dial(target, caller);
    return this.#connections.add(await dialing.catch((error: unknown) => notReached(target, caller, error)));
  }
}

/** Most programs show only the status of a proxy's failure, so the cause goes into the output. */
function notReached(target: Target, caller: Caller, error: unknown): never {
  if (!(error instanceof Refusal)) caller.say(`${nameOf(target)} is allowed, but not reached: ${errorText(error)}`);
  throw error;
}

function checkWanted(target: Target, { headers }: IncomingMessage): void {
  if (isBrowsersOwn(target, headers['user-agent']))
    throw new Refusal("The sandbox refuses a browser's own update calls.");
}

function forNextHop({ headers }: IncomingMessage): IncomingMessage['headers'] {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !FOR_ONE_HOP.includes(name)));
}

function statusOf(error: unknown): number {
  return error instanceof Refusal ? 403 : 502;
}

function refuse(socket: Duplex, status: number, text: string): void {
  const headers = ['Connection: close', `Content-Length: ${Buffer.byteLength(text)}`];
  if (status === 407) headers.push(`Proxy-Authenticate: ${CHALLENGE}`);
  socket.end(`HTTP/1.1 ${status} Not connected\r\n${headers.join('\r\n')}\r\n\r\n${text}`, () => socket.destroy());
}
