import type { AddressInfo, Server, Socket } from 'node:net';
import { Serial } from '../../../system/serial.ts';
import { COMMAND_ID, type Gateway, isEditor, type LocalPorts, type OwnedServer } from './local-ports.ts';
import { deadEndsOf, type Listener, listenersOf, processesIn, socketsOf, wordsOf } from './proc.ts';
import { Relay } from './relay.ts';
import { Connections, connectTo, firstOf, join, listenOn, LOOPBACKS } from './sockets.ts';

/** Whose a listening socket is. For the chat's, it has the id of the command. */
type Holder = { is: 'own' | 'user' } | { is: 'chat'; command: string | undefined };

/**
 * A chat has a localhost of its own. Each port of this machine gets a mirror in it, which leads to the gateway, and each
 * port of the chat is forwarded from the user's loopback.
 */
export class LinuxPorts implements LocalPorts {
  readonly lookEveryMs = 300;
  readonly proxyPort: number;
  readonly #pid: number;
  readonly #relay: Relay;
  readonly #gateway: Gateway;
  readonly #proxy: Server;
  readonly #mirrors = new Map<number, Server[]>();
  readonly #forwards = new Map<number, Server[]>();
  readonly #connections = new Connections();
  readonly #looks = new Serial();
  /** By inode. */
  readonly #holders = new Map<string, Holder>();
  #inside = new Map<number, Listener[]>();
  #outside = new Map<number, Listener[]>();
  #signInProxy: Server | undefined;
  #closed = false;

  /** `pid` is that of the first process in the chat's namespaces. */
  static async open(nsenter: string, pid: number, gateway: Gateway): Promise<LinuxPorts> {
    const relay = new Relay(nsenter, pid);
    try {
      return new LinuxPorts(pid, relay, gateway, await relay.listen(0, '127.0.0.1'));
    } catch (error) {
      relay.close();
      throw error;
    }
  }

  private constructor(pid: number, relay: Relay, gateway: Gateway, proxy: Server) {
    this.#pid = pid;
    this.#relay = relay;
    this.#gateway = gateway;
    this.#proxy = proxy.on('connection', (socket) => gateway.accept(socket, true));
    this.proxyPort = portOf(proxy);
  }

  get taken(): number[] {
    return [...this.#mirrors.keys()];
  }

  signInPort(): Promise<number> {
    // In turn with the looks, which would take it for a server of the chat.
    return this.#looks.run(async () => {
      this.#signInProxy ??= (await this.#relay.listen(0, '127.0.0.1')).on('connection', (socket) =>
        this.#gateway.accept(socket, false),
      );
      return portOf(this.#signInProxy);
    });
  }

  lookOutside(): Promise<void> {
    return this.#looks.run(async () => {
      this.#outside = await listenersOf('self');
      this.#findHolders();
      const ports = [...this.#outside].filter(([, [first]]) => this.#holderOf(first).is !== 'own');
      await this.#keepOpen(this.#mirrors, new Set(ports.map(([port]) => port)), (port) => this.#mirror(port));
    });
  }

  async lookInside(): Promise<OwnedServer[]> {
    await Promise.all([this.lookOutside(), this.#forwardAll()]);
    const forwarded = [...this.#forwards].map(([port, [server]]) => ({
      port,
      opensAt: portOf(server!),
      holder: this.#holderOf(this.#inside.get(port)?.[0]),
    }));
    // A command that has the network listens on the user's loopback itself.
    const direct = [...this.#outside]
      .map(([port, [first]]) => ({ port, opensAt: port, holder: this.#holderOf(first) }))
      .filter(({ holder }) => holder.is === 'chat');
    return [...forwarded, ...direct].map(({ holder, ...server }) => ({
      ...server,
      owner: holder.is === 'chat' ? holder.command : undefined,
    }));
  }

  async whose(port: number): ReturnType<LocalPorts['whose']> {
    if (!this.#mirrors.has(port)) await this.lookInside();
    if (this.#inside.has(port)) return 'chat';
    const [listener] = this.#outside.get(port) ?? [];
    if (!listener) return 'nobody';
    const { is } = this.#holderOf(listener);
    if (is !== 'user') return is;
    const editors = processesIn('/proc').filter((each) => isEditor(wordsOf(each, 'cmdline').join(' ')));
    if (!editors.flatMap(socketsOf).includes(listener.inode)) return 'user';
    this.#holders.set(listener.inode, { is: 'own' });
    return 'own';
  }

  connect(port: number): Promise<Socket> {
    const inside = this.#inside.get(port);
    const hosts = new Set([...(inside ?? this.#outside.get(port) ?? []).map(({ address }) => address), '127.0.0.1']);
    return firstOf([...hosts], (host) => (inside ? this.#relay.connect(port, host) : connectTo(port, host)));
  }

  deadEnds(): number {
    return deadEndsOf(this.#pid);
  }

  close(): void {
    this.#closed = true;
    for (const server of [this.#proxy, ...this.#mirrors.values(), ...this.#forwards.values()].flat()) server.close();
    this.#signInProxy?.close();
    this.#connections.close();
    this.#relay.close();
  }

  #forwardAll(): Promise<void> {
    return this.#looks.run(async () => {
      const listeners = [...(await listenersOf(this.#pid))];
      const proxies = [this.proxyPort, this.#signInProxy && portOf(this.#signInProxy)];
      this.#inside = new Map(listeners.filter(([port]) => !proxies.includes(port) && !this.#mirrors.has(port)));
      this.#findHolders();
      await this.#keepOpen(this.#forwards, new Set(this.#inside.keys()), (port) => this.#forward(port));
    });
  }

  async #keepOpen(
    open: Map<number, Server[]>,
    ports: Set<number>,
    listen: (port: number) => Promise<Server[]>,
  ): Promise<void> {
    const add = async (port: number): Promise<void> => {
      const servers = await listen(port).catch(() => undefined);
      if (servers) open.set(port, servers);
    };
    if (!this.#closed) await Promise.all([...ports].filter((port) => !open.has(port)).map(add));
    for (const [port, servers] of open) {
      if (ports.has(port) && !this.#closed) continue;
      for (const server of servers) server.close();
      open.delete(port);
    }
  }

  /** It fails where a server of the chat has the port, which then is what a command reaches. */
  async #mirror(port: number): Promise<Server[]> {
    if (this.#inside.has(port)) throw new Error('The chat has this port.');
    const servers = await onBothLoopbacks(port, (at, host) => this.#relay.listen(at, host));
    return servers.map((server) => server.on('connection', (socket) => this.#gateway.carry(socket, port)));
  }

  async #forward(port: number): Promise<Server[]> {
    const isTaken = this.#outside.has(port);
    const servers = await onBothLoopbacks(isTaken ? 0 : port, listenOn).catch(() => onBothLoopbacks(0, listenOn));
    const carry = (socket: Socket): void => {
      this.#connections.add(socket);
      this.connect(port).then(
        (inner) => join(socket, this.#connections.add(inner)),
        () => socket.destroy(),
      );
    };
    return servers.map((server) => server.on('connection', carry));
  }

  #holderOf(listener: Listener | undefined): Holder {
    return this.#holders.get(listener?.inode ?? '') ?? { is: 'user' };
  }

  /** It reads the open files of processes, so only when a socket is new. */
  #findHolders(): void {
    const inodes = new Set([...this.#outside.values(), ...this.#inside.values()].flat().map(({ inode }) => inode));
    for (const inode of this.#holders.keys()) if (!inodes.has(inode)) this.#holders.delete(inode);
    const fresh = new Set([...inodes].filter((inode) => !this.#holders.has(inode)));
    if (fresh.size === 0) return;
    for (const inode of fresh) this.#holders.set(inode, { is: 'user' });
    for (const process of processesIn(`/proc/${this.#pid}/root/proc`)) {
      for (const inode of socketsOf(process).filter((each) => fresh.has(each))) {
        const variable = wordsOf(process, 'environ').find((each) => each.startsWith(`${COMMAND_ID}=`));
        this.#holders.set(inode, { is: 'chat', command: variable?.slice(COMMAND_ID.length + 1) });
      }
    }
    for (const inode of socketsOf('/proc/self')) if (fresh.has(inode)) this.#holders.set(inode, { is: 'own' });
  }
}

/** `localhost` means either. A machine may have no IPv6. */
async function onBothLoopbacks(
  port: number,
  listen: (port: number, host: string) => Promise<Server>,
): Promise<Server[]> {
  const first = await listen(port, LOOPBACKS[0]!);
  return listen(portOf(first), LOOPBACKS[1]!).then(
    (second) => [first, second],
    () => [first],
  );
}

function portOf(server: Server): number {
  return (server.address() as AddressInfo | null)?.port ?? 0;
}
