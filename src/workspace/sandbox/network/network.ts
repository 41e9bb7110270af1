import { randomUUID } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import type { AddressInfo, Server } from 'node:net';
import { join } from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { nameOf, type Target } from '../../../protocol/sandbox.ts';
import { userEnvironment } from '../../../system/process/environment.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { detectShell } from '../../../system/process/shell.ts';
import type { Backend } from '../backend.ts';
import type { Requests } from '../requests.ts';
import type { Running, RunningCommands } from '../running.ts';
import { makeCertificate } from './certificate.ts';
import { type Caller, Dialer } from './dialer.ts';
import type { LocalPorts } from './local-ports.ts';
import { NpmSettings } from './npm-settings.ts';
import { NPM_USER, Proxy, type ProxyLogin } from './proxy.ts';
import { findRegistries } from './registries.ts';
import { listenOn } from './sockets.ts';

const PROXIES = /^(npm_config_|yarn_)?((https?|all|no|ftp)[_-]?)?proxy$/i;
const NPM_PROXIES = ['npm_config_proxy', 'npm_config_https_proxy', 'YARN_HTTP_PROXY', 'YARN_HTTPS_PROXY'];
const [EAGER_MS, LAZY_LOOK_MS] = [30_000, 2000];
const NO_PROXY = 'localhost,127.0.0.1,::1,0.0.0.0';
/** Each would otherwise raise a question about a host that the job does not need. */
const NO_CALLS_HOME = {
  DO_NOT_TRACK: '1',
  npm_config_update_notifier: 'false',
  PIP_DISABLE_PIP_VERSION_CHECK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  CHECKPOINT_DISABLE: '1',
};

/** With a proxy, Node 22 warns at every start, and an older one would not start with the option that stops that. */
const QUIET_NODE = `const { emit } = process;
process.emit = function (name, warning) {
  return name === 'warning' && warning && warning.code === 'UNDICI-EHPA' ? false : emit.apply(this, arguments);
};
`;

export interface NetworkOptions {
  env: Env;
  backend: Backend;
  requests: Requests;
  commands: RunningCommands;
  /** The sandbox's own files, which commands can only read. */
  own: string;
}

/** The way of one chat's confined commands to hosts and ports, and of the user to their servers. */
export class Network {
  readonly #options: NetworkOptions;
  readonly #proxy: Proxy;
  readonly #dialer = new Dialer(() => this.ports());
  /** Callers that are no commands, by their passwords. */
  readonly #logins = new Map<string, Caller>();
  #npm: NpmSettings;
  #certificate: { hosts: string; cert: string; context: SecureContext } | undefined;
  #outerProxy: Promise<Server> | undefined;
  readonly #written = new Map<string, string>();
  readonly #reached = new Set<string>();
  #nextLook: NodeJS.Timeout | undefined;
  #watchedSince = 0;
  #closed = false;

  constructor(options: NetworkOptions) {
    this.#options = options;
    this.#npm = new NpmSettings(options.env, {});
    const { commands } = options;
    const callerOf = (known: Running | undefined): Caller => ({
      get env() {
        return (known ?? commands.newest)?.usersProxies ?? {};
      },
      ask: async (target) => {
        const refusal = known?.online && known.alive ? undefined : await this.#ask(target, known);
        if (refusal === undefined) this.#reached.add(nameOf(target));
        return refusal;
      },
      say: (line) => (known ?? commands.newest)?.say(line),
    });
    this.#proxy = new Proxy({
      dialer: this.#dialer,
      callerOf: (id) => this.#logins.get(id) ?? (commands.find(id) && callerOf(commands.find(id))),
      anyone: callerOf(undefined),
      npm: () => this.#npm,
      certificate: () => this.#certify().context,
    });
  }

  async ports(): Promise<LocalPorts> {
    const { backend, commands } = this.#options;
    return backend.ports(this.#proxy, (group) => commands.find(group) !== undefined);
  }

  /** The variables and files with which a command finds the proxy. */
  async prepare(
    running: Running,
    given: Env,
  ): Promise<{ env: Env; standIns: Map<string, string>; proxyPort: number | undefined }> {
    const { id, online } = running;
    const npm = (this.#npm = new NpmSettings(this.#options.env, given));
    const usersProxies = Object.entries(given).filter(([name]) => PROXIES.test(name));
    running.usersProxies = {
      ...(!usersProxies.some(([name]) => /^(https?|all)_proxy$/i.test(name)) && {
        http_proxy: npm.get('proxy'),
        https_proxy: npm.get('https-proxy'),
        no_proxy: npm.get('noproxy'),
      }),
      ...Object.fromEntries(usersProxies),
    };
    const standIns = new Map(npm.path ? [[npm.path, this.#write('npmrc', npm.withoutLogins)]] : []);
    const forNpm = { ...(npm.path && { npm_config_userconfig: this.#inside('npmrc') }), ...this.#trust() };
    if (online && npm.logins.length === 0) {
      const own = {
        npm_config_noproxy: npm.get('noproxy'),
        npm_config_proxy: npm.get('proxy'),
        npm_config_https_proxy: npm.get('https-proxy'),
      };
      return { env: { ...own, ...given, ...forNpm }, standIns, proxyPort: undefined };
    }

    const proxyPort = (online ? undefined : (await this.ports()).proxyPort) ?? (await this.#outerPort());
    const address = (user: string): string => `http://${user}:${id}@127.0.0.1:${proxyPort}`;
    const viaProxy = { ...forNpm, ...Object.fromEntries(NPM_PROXIES.map((name) => [name, address(NPM_USER)])) };
    if (online) return { env: { ...given, ...viaProxy }, standIns, proxyPort };
    this.#write('quiet.cjs', QUIET_NODE);
    const forNode = {
      NODE_USE_ENV_PROXY: '1',
      NODE_OPTIONS: `${given.NODE_OPTIONS ?? ''} --require ${this.#inside('quiet.cjs')}`.trim(),
    };
    const kept = Object.fromEntries(Object.entries(given).filter(([name]) => !PROXIES.test(name)));
    const env = {
      ...NO_CALLS_HOME,
      ...kept,
      ...proxyVariables(address('glm'), proxyPort, given),
      ...forNode,
      ...viaProxy,
    };
    return { env, standIns, proxyPort };
  }

  async addLogin(caller: Caller): Promise<ProxyLogin> {
    const ports = await this.ports();
    const port = (await ports.signInPort()) ?? (await this.#outerPort());
    const password = randomUUID();
    const ask: Caller['ask'] = async (target) => {
      const refusal = await caller.ask(target);
      if (refusal === undefined) this.#reached.add(nameOf(target));
      return refusal;
    };
    this.#logins.set(password, { ...caller, ask });
    return {
      port,
      password,
      admit: (target, asking) => this.#dialer.admit(target, asking),
      listens: async (at) => (await ports.whose(at)) !== 'nobody',
      close: () => void this.#logins.delete(password),
    };
  }

  /** Follows the chat's servers for as long as it has one, or a command that could start one. */
  watchServers(): void {
    const { commands } = this.#options;
    this.#watchedSince = Date.now();
    const schedule = (ports: LocalPorts): void => {
      // Most servers start soon after their command, and a look is not free.
      const delay = Date.now() - this.#watchedSince < EAGER_MS ? ports.lookEveryMs : LAZY_LOOK_MS;
      if (!this.#closed) this.#nextLook ??= setTimeout(() => void look().catch(() => {}), delay).unref();
    };
    const look = async (): Promise<void> => {
      const servers = await this.showServers().finally(() => (this.#nextLook = undefined));
      if (servers > 0 || commands.anyAlive) schedule(await this.ports());
    };
    this.ports().then(schedule, () => {});
  }

  takeReached(): string[] {
    const hosts = [...this.#reached];
    this.#reached.clear();
    return hosts;
  }

  /** Returns how many there are. */
  async showServers(): Promise<number> {
    const servers = await (await this.ports()).lookInside();
    this.#options.commands.showServers(servers);
    return servers.length;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#nextLook);
    this.#proxy.close();
    (await this.#outerProxy?.catch(() => undefined))?.close();
  }

  async #ask(target: Target, running: Running | undefined): Promise<string | undefined> {
    // Not the command's variables, of which direnv may have taken some from the repository.
    const base = { ...process.env, ...this.#options.env };
    const registries = findRegistries(await userEnvironment({ shell: await detectShell(base), base }));
    const registry = registries.some(({ host, port }) => host === target.host && port === target.port);
    return this.#options.requests.ask({ kind: 'host', ...target, registry }, running?.terminalId);
  }

  /** On the user's own loopback, where a command has to sign in with its id. */
  async #outerPort(): Promise<number> {
    this.#outerProxy ??= listenOn(0, '127.0.0.1').then((server) =>
      server.on('connection', (socket) => this.#proxy.accept(socket, false)),
    );
    return ((await this.#outerProxy).address() as AddressInfo).port;
  }

  /** Has package managers trust the proxy in the place of a private registry, beside what they trust already. */
  #trust(): Env {
    const { logins, authorities } = this.#npm;
    if (!logins.some(({ secure }) => secure)) return {};
    const bundle = (name: string, users: string): string => {
      this.#write(name, `${users}\n${this.#certify().cert}`);
      return this.#inside(name);
    };
    return {
      NODE_EXTRA_CA_CERTS: bundle('extra.pem', authorities.extra),
      ...(authorities.own && { npm_config_cafile: bundle('cafile.pem', authorities.own) }),
    };
  }

  #certify(): { cert: string; context: SecureContext } {
    const names = this.#npm.logins.flatMap(({ host }) => (host === 'localhost' ? [host, '127.0.0.1'] : host));
    if (this.#certificate?.hosts !== names.join()) {
      const made = makeCertificate(names);
      this.#certificate = { hosts: names.join(), cert: made.cert, context: createSecureContext(made) };
    }
    return this.#certificate;
  }

  /** A running command may be reading the file, so it is replaced whole. */
  #write(name: string, text: string): string {
    const path = join(this.#options.own, name);
    if (this.#written.get(name) === text) return path;
    writeFileSync(`${path}.new`, text);
    renameSync(`${path}.new`, path);
    this.#written.set(name, text);
    return path;
  }

  #inside(name: string): string {
    return join(this.#options.backend.ownAs(this.#options.own), name);
  }
}

function proxyVariables(address: string, port: number, given: Env): Env {
  const names = ['http_proxy', 'https_proxy', 'HTTP_PROXY', 'HTTPS_PROXY'];
  const forJava = ['http', 'https'].map((scheme) => `-D${scheme}.proxyHost=127.0.0.1 -D${scheme}.proxyPort=${port}`);
  const withJava = (options: string | undefined): string => [options ?? [], ...forJava].flat().join(' ');
  return {
    ...Object.fromEntries(names.map((name) => [name, address])),
    no_proxy: NO_PROXY,
    NO_PROXY,
    MAVEN_OPTS: withJava(given.MAVEN_OPTS),
    GRADLE_OPTS: withJava(given.GRADLE_OPTS),
  };
}
