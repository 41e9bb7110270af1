import { t } from '@vscode/l10n';
import type { McpResource } from '../../protocol/agent-methods.ts';
import { within } from '../../system/abort.ts';
import type { CallToolResult, GetPromptResult, ReadResourceResult } from './connect.ts';
import type { RemotePrompt } from './lists.ts';
import { problemOf } from './problems.ts';
import type { Caller } from './requests.ts';
import { safeName } from './schema.ts';
import type { Server } from './server.ts';
import type { McpUser } from './user.ts';

const WAIT_MS = 5000;
/** Its inputs, and then its sign-in. */
const MAX_NEEDS = 2;
const MAX_MENTIONS = 8;

export interface ServedPrompt {
  /** Its slash command, without the slash. */
  command: string;
  server: string;
  remote: RemotePrompt;
}

type Call = Omit<Caller, 'user'>;

/** The servers of one chat, as they are at each moment. The supervisor keeps `running` up to date. */
export class ChatServers {
  running: Server[] = [];
  readonly user: McpUser;
  /** A chat waits for each server only once. */
  readonly #waitedFor = new WeakSet<Server>();
  /** Problems are told from the first message on, so that an empty chat stays empty. */
  #tellsProblems = false;

  constructor(user: McpUser) {
    this.user = user;
  }

  get prompts(): ServedPrompt[] {
    return this.running.flatMap(({ name: server, connection }) =>
      (connection?.offers.prompts ?? []).map((remote) => ({ command: safeName(server, remote.name), server, remote })),
    );
  }

  /** Gives new servers a few seconds, asks for what they need, and tells of those that do not work. */
  async settle(signal: AbortSignal): Promise<void> {
    const fresh = this.running.filter((server) => !this.#waitedFor.has(server));
    await within(WAIT_MS, Promise.all(fresh.map((server) => server.started)), signal);
    for (const server of fresh) this.#waitedFor.add(server);
    for (const server of this.running) await this.meetNeeds(server, signal);
    this.#tellsProblems = true;
    for (const server of this.running) this.#tellProblem(server);
  }

  async meetNeeds(server: Server, signal: AbortSignal): Promise<void> {
    for (let round = 0; round < MAX_NEEDS && server.wantsUser; round++) {
      await server.askUser(this.user, signal);
      await within(WAIT_MS, server.started, signal);
    }
  }

  /** Waits a few seconds for servers that are still starting or listing what they have. */
  async listed(signal: AbortSignal): Promise<void> {
    const listings = this.running.map((server) => server.started.then(() => server.connection?.listed));
    await within(WAIT_MS, Promise.all(listings), signal);
  }

  serverChanged(server: Server): void {
    if (!this.running.includes(server)) return;
    if (this.#tellsProblems) this.#tellProblem(server);
    this.user.serversChanged();
  }

  named(name: string): Server {
    const server = this.running.find((each) => each.name === name);
    if (server) return server;
    throw new Error(t('No MCP server is named {0}.', name));
  }

  call(server: string, tool: string, args: Record<string, unknown>, call: Call): Promise<CallToolResult> {
    return this.named(server).request({ ...call, user: this.user }, (to, ...rest) => to.call(tool, args, ...rest));
  }

  prompt({ server, remote }: ServedPrompt, args: Record<string, string>, call: Call): Promise<GetPromptResult> {
    return this.named(server).request({ ...call, user: this.user }, (to, ...rest) =>
      to.prompt(remote.name, args, ...rest),
    );
  }

  read(server: string, uri: string, call: Call): Promise<ReadResourceResult> {
    return this.named(server).request({ ...call, user: this.user }, (to, ...rest) => to.read(uri, ...rest));
  }

  findResources(query: string): McpResource[] {
    const all = this.running.flatMap(({ name: server, connection }) =>
      (connection?.offers.resources ?? []).map(({ name, uri }) => ({ server, name, uri })),
    );
    return all
      .filter(({ server, name, uri }) => `${server}:${name} ${uri}`.toLowerCase().includes(query.toLowerCase()))
      .slice(0, MAX_MENTIONS);
  }

  #tellProblem(server: Server): void {
    const problem = server.wantsUser || server.config.untrusted ? undefined : problemOf(server.status());
    if (problem) this.user.warnOnce(problem);
  }
}
