import { t } from '@vscode/l10n';
import { serviceHeaders, type Endpoint } from '../../../glm/endpoint.ts';
import { abortable } from '../../../system/abort.ts';
import type { McpConnection } from '../../mcp/connect.ts';
import { describeError } from '../../mcp/server.ts';

const CALL_TIMEOUT_MS = 60_000;
/** After a refusal, calls fail without a request for this long. */
const REFUSAL_MS = 600_000;
/** The service reports a lost session and a useless key alike, under HTTP 200. */
const KEY_REFUSED = /^MCP error -40[13]|api ?key/i;

class Refusal extends Error {}

/** One of Z.AI's MCP endpoints, each of which has one tool, as one account sees it. */
export class WebService {
  readonly #endpoint: Endpoint;
  readonly #version: string;
  readonly #path: string;
  readonly #toolName: RegExp;
  readonly #lifetime = new AbortController();
  #session: { connection: Promise<McpConnection> } | undefined;
  #refusedUntil = 0;

  constructor(endpoint: Endpoint, version: string, name: string, toolName: RegExp) {
    this.#endpoint = endpoint;
    this.#version = version;
    this.#path = `/api/mcp/${name}/mcp`;
    this.#toolName = toolName;
  }

  /** The last that the service said of this key was no. */
  get wasRefused(): boolean {
    return this.#refusedUntil > 0;
  }

  /** The tool's answer, decoded. Arguments that the tool does not declare are left out. */
  async call(args: Record<string, unknown>, signal: AbortSignal): Promise<unknown> {
    const endpoint = this.#endpoint;
    if (Date.now() < this.#refusedUntil) {
      throw new Error('There is no web search, and the user has been told. Go on without it.');
    }
    const { httpStatusOf, isLostSession } = await import('../../mcp/connect.ts');
    const limited = AbortSignal.any([signal, AbortSignal.timeout(CALL_TIMEOUT_MS)]);
    for (let attempt = 1; ; attempt++) {
      if (!this.#session) this.#open();
      const session = this.#session!;
      try {
        const answer = await this.#callOnce(await abortable(session.connection, limited), args, limited);
        this.#refusedUntil = 0;
        return answer;
      } catch (cause) {
        signal.throwIfAborted();
        const isRefused =
          cause instanceof Refusal || isLostSession(cause) || [401, 403, 405].includes(httpStatusOf(cause) ?? 0);
        const isConnected =
          !limited.aborted &&
          (await session.connection.then(
            () => true,
            () => false,
          ));
        if ((isRefused || !isConnected) && this.#session === session) void this.#close();
        if (!isRefused) throw new Error(t('The web request failed: {0}', describeError(cause)), { cause });
        if (attempt === 1 && isConnected) continue;
        this.#refusedUntil = Date.now() + REFUSAL_MS;
        throw new Error(
          t(
            '{0} gives this key no web access through the Coding Plan. If it is a pay-as-you-go key, set its billing to that.',
            endpoint.origin,
          ),
          { cause },
        );
      }
    }
  }

  async dispose(): Promise<void> {
    this.#lifetime.abort();
    await this.#close();
  }

  async #callOnce(connection: McpConnection, args: Record<string, unknown>, signal: AbortSignal): Promise<unknown> {
    const tool = connection.tools.find(({ name }) => this.#toolName.test(name)) ?? connection.tools[0];
    if (!tool) throw new Refusal();
    const declared = tool.inputSchema.properties;
    const known = Object.entries(args).filter(
      ([name, value]) => value !== undefined && (!declared || name in declared),
    );
    const { content, isError } = await connection.call(tool.name, Object.fromEntries(known), signal);
    const text = content.map((block) => (block.type === 'text' ? block.text : '')).join('');
    if (isError) throw KEY_REFUSED.test(text) ? new Refusal() : new Error(text);
    return decodeLayers(text);
  }

  #open(): void {
    const endpoint = this.#endpoint;
    const target = { url: endpoint.origin + this.#path, headers: serviceHeaders(endpoint) };
    const connection = import('../../mcp/connect.ts').then(({ connect }) =>
      connect(target, this.#version, this.#lifetime.signal),
    );
    this.#session = { connection };
  }

  async #close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.connection.then(
      (connection) => connection.close(),
      () => {},
    );
  }
}

/** The service encodes its JSON more than once. */
function decodeLayers(text: string): unknown {
  let value: unknown = text;
  for (let layer = 0; layer < 3 && typeof value === 'string'; layer++) {
    try {
      value = JSON.parse(value);
    } catch {
      break;
    }
  }
  return value;
}
