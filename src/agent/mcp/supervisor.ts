import type { McpServer } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { abortable } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import type { ChatServers } from './chat-servers.ts';
import { fromClient, fromTable, type ServerConfig } from './config.ts';
import { Consents } from './consent.ts';
import { discoverServers } from './discovery.ts';
import { problemOf } from './problems.ts';
import { Server, type Surroundings } from './server.ts';
import { secretsInMemory } from './vault.ts';

interface Place {
  cwd: string;
  roots: string[];
  /** From the client's `session/new`. */
  servers: McpServer[];
  using: { running: Server[] };
}

export interface ServedChat extends Place {
  sessionId: string;
  using: ChatServers;
}

export interface ToolsRequest {
  signal: AbortSignal;
  askConsent(title: string, markdown: string): Promise<boolean>;
}

/** A server outlives its last chat by this much, since the next chat usually follows at once. */
const LINGER_MS = 60_000;

/** Starts the MCP servers, shares them among chats, and ends them. */
export class McpSupervisor {
  readonly #host: AgentHost;
  readonly #consents: Consents;
  readonly #chats = new Map<string, ServedChat>();
  readonly #servers = new Map<string, Server>();
  #around: Surroundings;
  #sweeper: NodeJS.Timeout | undefined;
  #disposed = false;

  constructor(host: AgentHost) {
    this.#host = host;
    this.#consents = new Consents(host.env);
    this.#around = {
      host,
      secrets: host.secrets ?? secretsInMemory(),
      can: { form: false, url: false, secrets: false },
      onChange: (server) => this.#chats.forEach(({ using }) => using.serverChanged(server)),
    };
  }

  /** Starts a chat's servers without waiting for them. */
  prepare(chat: ServedChat): void {
    this.#around = { ...this.#around, can: chat.using.user.can };
    this.#chats.set(chat.sessionId, chat);
    this.#updateUnawaited(chat);
  }

  /** The servers of an added folder start, and those of a removed one stop. */
  setRoots(sessionId: string, roots: string[]): void {
    const chat = this.#chats.get(sessionId);
    if (!chat) return;
    chat.roots = roots;
    this.#updateUnawaited(chat);
  }

  /** Before a turn's first request: asks for consent, sign-ins and inputs, and gives new servers a few seconds. */
  async settle(sessionId: string, { signal, askConsent }: ToolsRequest): Promise<void> {
    const chat = this.#chats.get(sessionId);
    if (!chat) return;
    await this.#consents.ask(chat.cwd, await this.#configs(chat), askConsent).catch((error: unknown) => {
      signal.throwIfAborted();
      chat.using.user.warnOnce(t('Some MCP servers did not start: {0}', errorText(error)));
    });
    await this.#update(chat);
    await chat.using.settle(signal);
  }

  /** Starts a server again, and asks in this chat for what it needs. */
  async signIn(sessionId: string, name: string, signal: AbortSignal): Promise<void> {
    const servers = this.#chats.get(sessionId)?.using;
    if (!servers) return;
    const server = servers.named(name);
    server.restart();
    await abortable(server.started, signal);
    await servers.meetNeeds(server, signal);
    const status = server.status();
    const problem = problemOf(status);
    if (problem) servers.user.notice('warning', problem);
    else if (status.state === 'running') servers.user.notice('info', t('The MCP server {0} is ready.', name));
  }

  async signOut(cwd: string, name: string): Promise<void> {
    const chat = this.#chatIn(cwd);
    await this.#update(chat);
    const server = chat.using.running.find((each) => each.name === name);
    if (!server) throw new Error(t('No MCP server is named {0}.', name));
    await server.signOut();
  }

  release(sessionId: string): void {
    this.#chats.delete(sessionId);
    clearTimeout(this.#sweeper);
    this.#sweeper = setTimeout(() => void this.#stopUnused(() => true), LINGER_MS).unref();
  }

  async status(cwd: string): Promise<McpServerStatus[]> {
    const chat = this.#chatIn(cwd);
    const configs = await this.#update(chat);
    return configs.map(({ name, source, file }) => {
      const server = chat.using.running.find(({ config }) => config.name === name);
      const nothing = { tools: 0, prompts: 0, resources: 0, skipped: [], stderr: '' };
      return server?.status() ?? { name, source, file, state: 'needs_consent', ...nothing };
    });
  }

  /** For a server that the user refused, this has the next chat ask again. */
  async restart(cwd: string, name: string): Promise<void> {
    const chat = this.#chatIn(cwd);
    const config = (await this.#update(chat)).find((each) => each.name === name);
    if (!config) throw new Error(t('No MCP server is named {0}.', name));
    this.#consents.askAgain(config);
    chat.using.running.find((server) => server.config.name === name)?.restart();
  }

  async dispose(): Promise<void> {
    clearTimeout(this.#sweeper);
    this.#chats.clear();
    this.#disposed = true;
    await this.#stopUnused(() => true);
  }

  #chatIn(cwd: string): Place {
    const open = [...this.#chats.values()].findLast((chat) => chat.cwd === cwd);
    return open ?? { cwd, roots: [cwd], servers: [], using: { running: [] } };
  }

  /** Of two servers with one name, the client's beats the user's, and the user's beats those in files. */
  async #configs({ cwd, roots, servers }: Place): Promise<ServerConfig[]> {
    const { mcpServers, trusted } = await this.#host.settings();
    const given = [...fromClient(servers, cwd), ...fromTable(mcpServers, 'user', cwd)];
    const all = [...given, ...(await discoverServers({ env: this.#host.env, roots }, cwd, given)).configs];
    const unique = all.filter((config, index) => all.findIndex(({ name }) => name === config.name) === index);
    if (trusted) return unique;
    return unique.map((config) => ({
      ...config,
      untrusted: true,
      launch: t('This workspace is not trusted. Trust it to start MCP servers.'),
    }));
  }

  #updateUnawaited(chat: ServedChat): void {
    this.#update(chat).catch((error: unknown) => this.#host.log.warn(`MCP servers: ${String(error)}`));
  }

  /** Brings the chat's servers in line with the settings and the project's files as they are now. */
  async #update(chat: Place): Promise<ServerConfig[]> {
    const configs = await this.#configs(chat);
    const lacking = await this.#consents.lacking(chat.cwd, configs);
    if (this.#disposed) return [];
    const previous = chat.using.running;
    const wanted = configs.filter((config) => !lacking.includes(config));
    chat.using.running = wanted.flatMap((config) => this.#servers.get(this.#keyOf(config)) ?? []);
    const stopped = this.#stopUnused(
      (server) =>
        previous.includes(server) ||
        configs.some(({ name, folder }) => server.config.name === name && server.config.folder === folder),
      chat,
    );
    chat.using.running = wanted.map((config) => {
      if (!this.#servers.has(this.#keyOf(config)))
        this.#servers.set(this.#keyOf(config), new Server(config, this.#around, stopped));
      return this.#servers.get(this.#keyOf(config))!;
    });
    return configs;
  }

  /** A server is told at its start whether it may ask the user, so that is part of what it is. */
  #keyOf({ name, source, folder, launch }: ServerConfig): string {
    return JSON.stringify([name, source, folder, launch, this.#around.can]);
  }

  async #stopUnused(isDue: (server: Server) => boolean, ...alsoUsing: Place[]): Promise<void> {
    const used = new Set([...this.#chats.values(), ...alsoUsing].flatMap((chat) => chat.using.running));
    const unused = [...this.#servers].filter(([, server]) => !used.has(server) && isDue(server));
    for (const [key] of unused) this.#servers.delete(key);
    await Promise.all(unused.map(([, server]) => server.stop()));
  }
}
