// A server built with the official SDK that speaks only MCP 2026-07-28. Run as a program, it serves stdio.
import { acceptedContent, inputRequired, McpServer } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import * as z from 'zod';

export function createModernServer() {
  const mcp = new McpServer({ name: 'modern', version: '1' });
  mcp.registerTool('greet', { inputSchema: z.object({}) }, (_args, { mcpReq }) => {
    const requestedSchema = z.object({ name: z.string() });
    const answer = acceptedContent(mcpReq.inputResponses, 'who', requestedSchema);
    if (answer) return { content: [{ type: 'text', text: `Hello, ${answer.name}.` }] };
    return inputRequired({ inputRequests: { who: inputRequired.elicit({ message: 'Who?', requestedSchema }) } });
  });
  return mcp;
}

if (process.argv[1] === import.meta.filename) serveStdio(createModernServer, { legacy: 'reject' });
