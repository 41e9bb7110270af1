import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import { hostOf, nameOf, type Target } from '../../../protocol/sandbox.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { kindOfAddress, usersProxy, withoutBrackets } from './addresses.ts';
import type { LocalPorts } from './local-ports.ts';
import { tunnelThrough } from './upstream.ts';

/** The command that a connection comes from. */
export interface Caller {
  /** The proxy variables that it would have had outside the sandbox. */
  env: Env;
  /** Settles with the reason for a refusal, or with undefined where the host is allowed. */
  ask(target: Target): Promise<string | undefined>;
  /** Adds a line to its output. */
  say(line: string): void;
}

type Ports = Pick<LocalPorts, 'whose' | 'connect'>;

/** The sandbox said no, where any other error says that the host could not be reached. */
export class Refusal extends Error {}

/** Decides whether a command may reach a host, and connects it. No name is looked up before it is allowed. */
export class Dialer {
  readonly #ports: () => Promise<Ports>;

  constructor(ports: () => Promise<Ports>) {
    this.#ports = ports;
  }

  async admit(target: Target, caller: Caller): Promise<void> {
    const address = withoutBrackets(target.host);
    if (isIP(address) && kindOfAddress(address, []) === 'metadata') throw forbidden(target, caller, 'metadata');
    const whose = target.host === 'localhost' ? await (await this.#ports()).whose(target.port) : 'user';
    if (whose === 'own') throw forbidden(target, caller, 'own');
    const refusal = whose === 'chat' ? undefined : await caller.ask(target);
    if (refusal !== undefined) throw new Refusal(`The sandbox refused a connection to ${nameOf(target)}. ${refusal}`);
  }

  proxyFor(target: Target, { env }: Caller): URL | undefined {
    return target.host === 'localhost' ? undefined : usersProxy(target, env);
  }

  isUsersProxy({ host, port }: Target, { env }: Caller): boolean {
    const addresses = Object.entries(env)
      .flatMap(([name, value]) => (/no_?proxy/i.test(name) ? [] : (value ?? [])))
      .map((value) => (value.includes('://') ? value : `http://${value}`));
    const proxies = addresses
      .filter((each) => each.startsWith('http:') && URL.canParse(each))
      .map((each) => new URL(each));
    return proxies.some((proxy) => hostOf(proxy) === host && Number(proxy.port) === port);
  }

  /** For a target that was admitted. Where its name leads to this machine, that port needs admitting too. */
  async dial(target: Target, caller: Caller): Promise<Socket> {
    const { host, port } = target;
    if (host === 'localhost') return (await this.#ports()).connect(port);
    const proxy = this.proxyFor(target, caller);
    if (proxy) return tunnelThrough(proxy, target);

    const addresses = await lookup(withoutBrackets(host), { all: true });
    const own = Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address));
    const kinds = addresses.map(({ address }) => kindOfAddress(address, own));
    if (kinds.includes('metadata')) throw forbidden(target, caller, 'metadata');
    if (kinds.includes('this_machine')) {
      await this.admit({ host: 'localhost', port }, caller);
      return this.dial({ host: 'localhost', port }, caller);
    }
    // The addresses that were checked, and not those of a second lookup.
    const socket = connect({
      host: withoutBrackets(host),
      port,
      noDelay: true,
      autoSelectFamily: true,
      lookup: (_host, _options, found) => found(null, addresses),
    });
    await once(socket, 'connect');
    return socket;
  }
}

function forbidden(target: Target, caller: Caller, why: 'own' | 'metadata'): Refusal {
  const what = why === 'own' ? 'a port of the editor or of the agent' : 'a link-local or cloud metadata address';
  const sentence = `${nameOf(target)} is ${what}, which a confined command is never given.`;
  caller.say(sentence);
  return new Refusal(sentence);
}
