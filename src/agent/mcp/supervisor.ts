import type { McpServer } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { within } from '../../system/abort.ts';
import { fromClient, fromProject, fromTable, type ServerConfig } from './config.ts';
import type { CallToolResult, RemoteTool } from './connect.ts';
import { Consents } from './consent.ts';
import { Server } from './server.ts';

export interface ChatServers {
  sessionId: string;
  cwd: string;
  roots: string[];
  /** From the client's `session/new`. */
  servers: McpServer[];
}

export interface ToolsRequest {
  signal: AbortSignal;
  /** The room that the built-in tools leave. */
  limit: number;
  askConsent(markdown: string): Promise<boolean>;
}

/** A tool of a running server. */
export interface ServedTool {
  server: string;
  remote: RemoteTool;
  call(args: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult>;
}

interface ServedChat extends ChatServers {
  running: Server[];
  /** A chat waits for each server only once. */
  waitedFor: WeakSet<Server>;
}

const WAIT_MS = 5000;
/** A server outlives its last chat by this much, since the next chat usually follows at once. */
const LINGER_MS = 60_000;

/** Starts the MCP servers, shares them among chats, and ends them. */
export class McpSupervisor {
  readonly #host: AgentHost;
  readonly #consents: Consents;
  readonly #chats = new Map<string, ServedChat>();
  readonly #servers = new Map<string, Server>();
  #sweeper: NodeJS.Timeout | undefined;
  #disposed = false;

  constructor(host: AgentHost) {
    this.#host = host;
    this.#consents = new Consents(host.env);
  }

  /** Starts a chat's servers without waiting for them. */
  prepare(options: ChatServers): void {
    const chat: ServedChat = { ...options, running: [], waitedFor: new WeakSet() };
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

  /** The tools of the servers that run within a few seconds. Each server gets its share of the limit. */
  async tools(sessionId: string, { signal, limit, askConsent }: ToolsRequest): Promise<ServedTool[]> {
    const chat = this.#chats.get(sessionId);
    if (!chat) return [];
    await this.#consents.ask(chat.cwd, await this.#configs(chat), askConsent).catch((error: unknown) => {
      signal.throwIfAborted();
      this.#host.log.warn(`MCP consent: ${String(error)}`);
    });
    await this.#update(chat);
    const fresh = chat.running.filter((server) => !chat.waitedFor.has(server));
    await within(WAIT_MS, Promise.all(fresh.map((server) => server.started)), signal);
    for (const server of fresh) chat.waitedFor.add(server);

    const offers = chat.running.flatMap(({ config: { name }, tools }) =>
      [...new Map(tools.map((tool) => [tool.name, tool])).values()].map((remote, rank) => ({ name, remote, rank })),
    );
    const chosen = new Set(offers.toSorted((a, b) => a.rank - b.rank).slice(0, limit));
    if (chosen.size < offers.length)
      this.#host.log.warn(`Only ${chosen.size} of ${offers.length} MCP tools fit in a request.`);
    return offers
      .filter((offer) => chosen.has(offer))
      .map(({ name, remote }) => ({
        server: name,
        remote,
        call: (args, callSignal) => running(chat, name).call(remote.name, args, callSignal),
      }));
  }

  release(sessionId: string): void {
    this.#chats.delete(sessionId);
    clearTimeout(this.#sweeper);
    this.#sweeper = setTimeout(() => void this.#stopUnused(() => true), LINGER_MS).unref();
  }

  async status(cwd: string): Promise<McpServerStatus[]> {
    const chat = this.#chatIn(cwd);
    const configs = await this.#update(chat);
    return configs.map(({ name, source }) => {
      const server = chat.running.find(({ config }) => config.name === name);
      return server?.status() ?? { name, source, state: 'needs_consent', tools: 0, stderr: '' };
    });
  }

  /** For a server that the user refused, this has the next chat ask again. */
  async restart(cwd: string, name: string): Promise<void> {
    const chat = this.#chatIn(cwd);
    const config = (await this.#update(chat)).find((each) => each.name === name);
    if (!config) throw new Error(t('No MCP server is named {0}.', name));
    this.#consents.askAgain(config);
    chat.running.find((server) => server.config.name === name)?.restart();
  }

  async dispose(): Promise<void> {
    clearTimeout(this.#sweeper);
    this.#chats.clear();
    this.#disposed = true;
    await this.#stopUnused(() => true);
  }

  #chatIn(cwd: string): ServedChat {
    const open = [...this.#chats.values()].findLast((chat) => chat.cwd === cwd);
    return open ?? { sessionId: '', cwd, roots: [cwd], servers: [], running: [], waitedFor: new WeakSet() };
  }

  /** Of two servers with one name, the client's beats the user's, and the user's beats the project's. */
  async #configs({ cwd, roots, servers }: ServedChat): Promise<ServerConfig[]> {
    const { mcpServers, trusted } = await this.#host.settings();
    const project = (await Promise.all(roots.map(fromProject))).flat();
    const all = [...fromClient(servers, cwd), ...fromTable(mcpServers, 'user', cwd), ...project];
    const unique = all.filter((config, index) => all.findIndex(({ name }) => name === config.name) === index);
    if (trusted) return unique;
    return unique.map((config) => ({
      ...config,
      launch: t('This workspace is not trusted. Trust it to start MCP servers.'),
    }));
  }

  #updateUnawaited(chat: ServedChat): void {
    this.#update(chat).catch((error: unknown) => this.#host.log.warn(`MCP servers: ${String(error)}`));
  }

  /** Brings the chat's servers in line with the settings and the project's files as they are now. */
  async #update(chat: ServedChat): Promise<ServerConfig[]> {
    const configs = await this.#configs(chat);
    const lacking = await this.#consents.lacking(chat.cwd, configs);
    if (this.#disposed) return [];
    const previous = chat.running;
    const wanted = configs.filter((config) => !lacking.includes(config));
    chat.running = wanted.flatMap((config) => this.#servers.get(keyOf(config)) ?? []);
    const stopped = this.#stopUnused(
      (server) =>
        previous.includes(server) ||
        configs.some(({ name, folder }) => server.config.name === name && server.config.folder === folder),
      chat,
    );
    chat.running = wanted.map((config) => {
      if (!this.#servers.has(keyOf(config))) this.#servers.set(keyOf(config), new Server(config, this.#host, stopped));
      return this.#servers.get(keyOf(config))!;
    });
    return configs;
  }

  async #stopUnused(isDue: (server: Server) => boolean, ...alsoUsing: ServedChat[]): Promise<void> {
    const used = new Set([...this.#chats.values(), ...alsoUsing].flatMap((chat) => chat.running));
    const unused = [...this.#servers].filter(([, server]) => !used.has(server) && isDue(server));
    for (const [key] of unused) this.#servers.delete(key);
    await Promise.all(unused.map(([, server]) => server.stop()));
  }
}

function keyOf({ name, source, folder, launch }: ServerConfig): string {
  return JSON.stringify([name, source, folder, launch]);
}

function running(chat: ServedChat, name: string): Server {
  const server = chat.running.find(({ config }) => config.name === name);
  if (server) return server;
  throw new Error(t('No MCP server is named {0}.', name));
}
