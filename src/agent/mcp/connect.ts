import {
  type AuthProvider,
  type CallToolResult,
  Client,
  type ElicitRequestParams,
  type ElicitResult,
  type GetPromptResult,
  type Progress,
  ProtocolError,
  type ReadResourceResult,
  SdkHttpError,
  SSEClientTransport,
  type Tool,
  type Transport,
} from '@modelcontextprotocol/client';
import { t } from '@vscode/l10n';
import { abortable, within } from '../../system/abort.ts';
import { HttpTransport } from './http-transport.ts';
import { type ListName, Offers } from './lists.ts';
import { needOf } from './needs.ts';
import { type Child, stdioTransport } from './stdio-transport.ts';
import type { Abilities } from './user.ts';

export type { CallToolResult, ElicitRequestParams, GetPromptResult, Progress, ReadResourceResult, Tool as RemoteTool };

type Remote = { url: string; headers?: Record<string, string>; type?: string; account?: AuthProvider };
export type McpTarget = Child | Remote;

/** The side of a connection that a user's server talks back to. */
export interface Listener {
  can: Abilities;
  elicit(params: ElicitRequestParams, signal: AbortSignal): Promise<ElicitResult>;
  listsChanged(): void;
}

export interface RequestOptions {
  timeout?: number;
  onprogress?(progress: Progress): void;
}

export interface McpConnection {
  /** Follows the server's notices that a list has changed. */
  readonly offers: Offers;
  readonly tools: Tool[];
  readonly instructions: string | undefined;
  readonly hasResources: boolean;
  /** Settles once the prompts and resources are listed too. Tools do not wait for them. */
  readonly listed: Promise<unknown>;
  call(
    name: string,
    args: Record<string, unknown>,
    signal: AbortSignal,
    more?: RequestOptions,
  ): Promise<CallToolResult>;
  prompt(
    name: string,
    args: Record<string, string>,
    signal: AbortSignal,
    more: RequestOptions,
  ): Promise<GetPromptResult>;
  read(uri: string, signal: AbortSignal, more: RequestOptions): Promise<ReadResourceResult>;
  close(): Promise<void>;
}

const START_TIMEOUT_MS = 60_000;
const CALL_TIMEOUT_MS = 300_000;
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };
const LISTS = { tools: ['tools'], prompts: ['prompts'], resources: ['resources', 'resourceTemplates'] } as const;

/** The MCP client is large: reach this file through `import()`. Without a `listener`, only tools are used. */
export async function connect(
  target: McpTarget,
  version: string,
  signal: AbortSignal,
  listener?: Listener,
): Promise<McpConnection> {
  const options = { signal, timeout: START_TIMEOUT_MS };
  const offers = new Offers();
  let client: Client | undefined;
  const reload = async (names: readonly ListName[]): Promise<void> => {
    await Promise.all(names.map((name) => client && offers.tryLoad(client, name, options)));
    listener?.listsChanged();
  };
  const shakeHands = async (to: McpTarget, mode: 'legacy' | 'auto'): Promise<Client> => {
    const candidate = createClient(version, mode, reload, listener);
    try {
      // An SSE stream that never names its endpoint has no deadline of its own.
      const connected = candidate.connect(transportFor(to), options).then(() => candidate);
      if (await within(START_TIMEOUT_MS, connected, signal)) return candidate;
      throw new Error(t('Its start timed out after {0} seconds.', START_TIMEOUT_MS / 1000));
    } catch (error) {
      await candidate.close().catch(() => {});
      throw error;
    }
  };
  try {
    client = listener ? await negotiate(target, shakeHands) : await shakeHands(target, 'legacy');
    if (client.getServerCapabilities()?.tools) await abortable(offers.load(client, 'tools', options), signal);
  } catch (error) {
    if ('service' in target) target.onFault(t('It did not start as an MCP server: {0}', (error as Error).message));
    await client?.close().catch(() => {});
    throw error;
  }
  const { prompts, resources } = client.getServerCapabilities() ?? {};
  const others = [...(prompts ? LISTS.prompts : []), ...(resources ? LISTS.resources : [])];
  return connectionOf(client, offers, listener ? reload(others) : Promise.resolve());
}

/**
 * The old handshake comes first: some old servers hang or die at the new one, while a new server refuses the old one
 * at once. An address that refuses both may speak SSE.
 */
async function negotiate(
  target: McpTarget,
  shakeHands: (target: McpTarget, mode: 'legacy' | 'auto') => Promise<Client>,
): Promise<Client> {
  try {
    return await shakeHands(target, 'legacy');
  } catch (refusal) {
    const status = httpStatusOf(refusal) ?? 0;
    const others: Parameters<typeof shakeHands>[] = [];
    if (refusal instanceof ProtocolError || status === 400) others.push([target, 'auto']);
    if ('url' in target && [400, 404, 405].includes(status)) others.push([{ ...target, type: 'sse' }, 'legacy']);
    for (const other of others) {
      try {
        return await shakeHands(...other);
      } catch (error) {
        if (needOf(error)) throw error;
      }
    }
    throw refusal;
  }
}

function createClient(
  version: string,
  mode: 'legacy' | 'auto',
  reload: (names: readonly ListName[]) => Promise<void>,
  listener: Listener | undefined,
): Client {
  const { form, url } = listener?.can ?? {};
  const follow = (names: readonly ListName[]): { autoRefresh: false; onChanged(): void } => ({
    autoRefresh: false,
    onChanged: () => void reload(names),
  });
  const client = new Client(
    { name: 'glm-agent', version },
    {
      logger: SILENT,
      versionNegotiation: { mode },
      capabilities: form || url ? { elicitation: { ...(form && { form: {} }), ...(url && { url: {} }) } } : {},
      listChanged: { tools: follow(LISTS.tools), prompts: follow(LISTS.prompts), resources: follow(LISTS.resources) },
    },
  );
  if (listener && (form || url))
    client.setRequestHandler('elicitation/create', ({ params }, { mcpReq }) => listener.elicit(params, mcpReq.signal));
  return client;
}

function connectionOf(client: Client, offers: Offers, listed: Promise<unknown>): McpConnection {
  return {
    offers,
    listed,
    get tools() {
      return offers.tools;
    },
    instructions: client.getInstructions(),
    hasResources: client.getServerCapabilities()?.resources !== undefined,
    call(name, args, signal, more) {
      const toolDefinition = offers.tools.find((tool) => tool.name === name);
      return client.callTool({ name, arguments: args }, { signal, timeout: CALL_TIMEOUT_MS, toolDefinition, ...more });
    },
    prompt: (name, args, signal, more) => client.getPrompt({ name, arguments: args }, { signal, ...more }),
    read: (uri, signal, more) => client.readResource({ uri }, { signal, ...more }),
    async close() {
      const { transport } = client;
      if (transport instanceof HttpTransport) await transport.sayGoodbye();
      await client.close().catch(() => {});
    },
  };
}

export function httpStatusOf(error: unknown): number | undefined {
  return error instanceof SdkHttpError ? error.status : undefined;
}

/** The server did not run the call, because it no longer knows our session. */
export function isLostSession(error: unknown): boolean {
  const status = httpStatusOf(error);
  return status === 404 || (status === 400 && /session/i.test((error as Error).message));
}

function transportFor(target: McpTarget): Transport {
  if ('service' in target) return stdioTransport(target);
  const options = { requestInit: { headers: target.headers }, authProvider: target.account };
  const url = new URL(target.url);
  return target.type === 'sse' ? new SSEClientTransport(url, options) : new HttpTransport(url, options);
}
