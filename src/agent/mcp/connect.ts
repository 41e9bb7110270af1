import {
  Client,
  ReadBuffer,
  SdkHttpError,
  serializeMessage,
  SSEClientTransport,
  StreamableHTTPClientTransport,
  type CallToolResult,
  type Tool,
  type Transport,
} from '@modelcontextprotocol/client';
import { t } from '@vscode/l10n';
import type { Service } from '../../system/process/service.ts';

export type { CallToolResult, Tool as RemoteTool };

interface Child {
  service: Service;
  /** Says why we are about to end it. */
  onFault(reason: string): void;
}

export type McpTarget = Child | { url: string; headers?: Record<string, string>; type?: string };

export interface McpConnection {
  /** Follows the server's notices that its list has changed. */
  tools: Tool[];
  call(name: string, args: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult>;
  close(): Promise<void>;
}

const START_TIMEOUT_MS = 60_000;
/** Each report of progress starts it anew. */
const CALL_TIMEOUT_MS = 300_000;
const MAX_MESSAGE_MEGABYTES = 32;
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

/** The only file that loads the MCP client, which is large: reach it through `import()`. */
export async function connect(target: McpTarget, version: string, signal: AbortSignal): Promise<McpConnection> {
  const client = new Client(
    { name: 'glm-agent', version },
    {
      logger: SILENT,
      listChanged: {
        tools: {
          onChanged(_error, tools) {
            if (tools) connection.tools = tools;
          },
        },
      },
    },
  );
  const connection: McpConnection = {
    tools: [],
    call: (name, args, callSignal) =>
      client.callTool(
        { name, arguments: args },
        { signal: callSignal, timeout: CALL_TIMEOUT_MS, resetTimeoutOnProgress: true, onprogress() {} },
      ),
    close: () => client.close().catch(() => {}),
  };
  try {
    const options = { signal, timeout: START_TIMEOUT_MS };
    await client.connect(transportFor(target), options);
    if (client.getServerCapabilities()?.tools) connection.tools = (await client.listTools(undefined, options)).tools;
    return connection;
  } catch (error) {
    if ('service' in target) target.onFault(t('It did not start as an MCP server: {0}', (error as Error).message));
    await connection.close();
    throw error;
  }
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
  if ('service' in target) return serviceTransport(target);
  const options = { requestInit: { headers: target.headers } };
  const url = new URL(target.url);
  return target.type === 'sse' ? new SSEClientTransport(url, options) : new StreamableHTTPClientTransport(url, options);
}

/** The SDK's own stdio transport would end only the process that it started, and leave the server behind `npx` running. */
function serviceTransport({ service, onFault }: Child): Transport {
  const buffer = new ReadBuffer({ maxBufferSize: MAX_MESSAGE_MEGABYTES * 2 ** 20 });
  const transport: Transport = {
    async start() {
      service.stdout.on('data', receive);
      void service.exited.then(() => transport.onclose?.());
    },
    send: async (message) => void service.stdin.write(serializeMessage(message)),
    close: () => service.stop(),
  };
  function receive(chunk: Buffer): void {
    try {
      buffer.append(chunk);
    } catch {
      onFault(t('It sent a message of more than {0} MB, and was stopped. Ask it for less.', MAX_MESSAGE_MEGABYTES));
      return void service.stop();
    }
    for (;;) {
      try {
        const message = buffer.readMessage();
        if (!message) return;
        transport.onmessage?.(message);
      } catch (error) {
        // Many servers log to standard output. Such a line is skipped.
        transport.onerror?.(error as Error);
      }
    }
  }
  return transport;
}
