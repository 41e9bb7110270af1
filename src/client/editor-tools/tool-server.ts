import { type CallToolResult, McpServer, type ServerContext } from '@modelcontextprotocol/server';
import * as z from 'zod';
import type { BrowserOutcome } from '../../protocol/browser.ts';
import { errorText } from '../../system/errors.ts';
import { BROWSER_DESCRIPTION, browserInput } from '../../workspace/editor-tools/browser-call.ts';
import { DEBUG_DESCRIPTION, debugInput } from '../../workspace/editor-tools/debug-call.ts';
import { callBrowser, callDebugger, callLanguage, type ServedChat } from './calls.ts';

export const SERVER_NAME = 'glm_editor';
/** Clients give up on a call that is silent for long, and the user may take their time to approve. */
const PROGRESS_MS = 10_000;

const symbol = z.string().max(500);
const atSymbol = z.object({ path: z.string(), line: z.number(), symbol: symbol.describe('Its name, on that line') });
const QUERIES = {
  problems: {
    description: "The errors and warnings that the editor's language servers find in a file or, with no path, know of.",
    inputSchema: z.object({ path: z.string().optional() }),
  },
  definition: { description: 'Where a symbol is defined.', inputSchema: atSymbol },
  references: { description: 'Every use of a symbol, by meaning and not by text.', inputSchema: atSymbol },
  symbols: {
    description: 'The outline of the file at path, or else the symbols of the workspace that match symbol.',
    inputSchema: z.object({ path: z.string().optional(), symbol: symbol.optional() }),
  },
};

/** `caller` gives the chat that a call belongs to, or throws. */
export function createToolServer(caller: () => ServedChat): McpServer {
  const server = new McpServer({ name: SERVER_NAME, title: 'VS Code', version: '1' });
  for (const action of ['problems', 'definition', 'references', 'symbols'] as const) {
    const inputSchema: z.ZodType<{ path?: string; line?: number; symbol?: string }> = QUERIES[action].inputSchema;
    server.registerTool(
      action,
      { ...QUERIES[action], inputSchema, annotations: { readOnlyHint: true } },
      (input, context) => respond(context, (signal) => callLanguage(caller(), { ...input, action }, signal)),
    );
  }
  server.registerTool('debug', { description: DEBUG_DESCRIPTION, inputSchema: debugInput }, (input, context) =>
    respond(context, (signal) => callDebugger(caller(), input, signal)),
  );
  server.registerTool('browser', { description: BROWSER_DESCRIPTION, inputSchema: browserInput }, (input, context) =>
    respond(context, (signal) => callBrowser(caller(), input, signal)),
  );
  return server;
}

async function respond(
  { mcpReq }: ServerContext,
  work: (signal: AbortSignal) => Promise<string | BrowserOutcome>,
): Promise<CallToolResult> {
  const progressToken = mcpReq._meta?.progressToken;
  let progress = 0;
  const ticker = setInterval(() => {
    if (progressToken === undefined) return;
    mcpReq
      .notify({ method: 'notifications/progress', params: { progressToken, progress: ++progress } })
      .catch(() => {});
  }, PROGRESS_MS);
  try {
    const answer = await work(mcpReq.signal);
    const { text, image, failed }: BrowserOutcome = typeof answer === 'string' ? { text: answer } : answer;
    const images = image ? [{ type: 'image' as const, ...image }] : [];
    return { content: [{ type: 'text', text }, ...images], ...(failed && { isError: true }) };
  } catch (error) {
    return { content: [{ type: 'text', text: errorText(error) }], isError: true };
  } finally {
    clearInterval(ticker);
  }
}
