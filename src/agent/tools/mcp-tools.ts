import { t } from '@vscode/l10n';
import * as z from 'zod';
import { abortable } from '../../system/abort.ts';
import { headOf } from '../../system/text/cut.ts';
import type { Topic } from '../log/records.ts';
import type { ChatServers } from '../mcp/chat-servers.ts';
import { resourceBlocks } from '../mcp/content.ts';
import { safeName } from '../mcp/schema.ts';
import { coerceArguments } from '../repair/coerce.ts';
import { instructionsOf, searchServers } from './mcp-search.ts';
import { mcpResult, mcpTool } from './mcp-tool.ts';
import { defineTool, type Tool } from './tool.ts';

export const FIND_MCP_TOOLS = 'find_mcp_tools';
export const CALL_MCP_TOOL = 'call_mcp_tool';
/** With more than this, no server's tool is listed in a request. */
const MAX_LISTED_TOOLS = 40;
const MAX_LISTED_CHARS = 30_000;
const MAX_OVERVIEW_CHARS = 500;

/** The three fixed tools, which reach whatever the servers have at that moment, then each tool by its own name. */
export function mcpTools(servers: ChatServers): Tool[] {
  if (servers.running.every(({ config }) => typeof config.launch === 'string')) return [];
  const own = servers.running.flatMap(({ name, tools }) => tools.map((remote) => mcpTool(servers, name, remote)));
  const unlisted = areTooMany(own);
  return [findTool(servers), callTool(servers), readTool(servers), ...own.map((tool) => ({ ...tool, unlisted }))];
}

export function areTooMany(tools: readonly Tool[]): boolean {
  if (tools.length > MAX_LISTED_TOOLS) return true;
  return JSON.stringify(tools.map((tool) => [tool.name, tool.description, tool.jsonSchema])).length > MAX_LISTED_CHARS;
}

/** Which servers there are. The instructions of one whose tools are not `listed` come with a search instead. */
export function mcpTopics({ running }: ChatServers, listed: ReadonlySet<string>): Topic[] {
  const usable = running.filter(({ connection }) => connection);
  if (usable.length === 0) return [];
  const inRequest = usable.filter(({ name, tools }) => tools.some((tool) => listed.has(safeName(name, tool.name))));
  const overview = usable
    .map(
      ({ name, tools, connection }) =>
        `${name} (${tools.length} tools${connection?.hasResources ? ', resources' : ''})`,
    )
    .join(', ');
  const shown = overview.length > MAX_OVERVIEW_CHARS ? `${headOf(overview, MAX_OVERVIEW_CHARS)}…` : overview;
  const head = `MCP servers: ${shown}. Use ${FIND_MCP_TOOLS} for those of their tools that you do not see.`;
  return [{ topic: 'mcp', text: [head, ...inRequest.map(instructionsOf)].filter(Boolean).join('\n') }];
}

function findTool(servers: ChatServers): Tool {
  return defineTool({
    name: FIND_MCP_TOOLS,
    description:
      "Searches the tools and resources of the user's MCP servers, and gives each tool's arguments. With no query, lists their names.",
    input: z.object({
      query: z.string().max(500).optional().describe('Keywords or a name'),
      server: z.string().optional(),
    }),
    kind: 'search',
    parallel: true,
    describe: async ({ query = '', server }, { signal }) => ({
      title: query ? t('Find MCP tools: {0}', query) : t('List MCP tools'),
      effects: [],
      async run() {
        await servers.listed(signal);
        return { text: searchServers(server ? [servers.named(server)] : servers.running, query) };
      },
    }),
  });
}

function callTool(servers: ChatServers): Tool {
  return defineTool({
    name: CALL_MCP_TOOL,
    description: `Calls a tool that ${FIND_MCP_TOOLS} gave you.`,
    input: z.object({ server: z.string(), tool: z.string(), arguments: z.record(z.string(), z.unknown()).optional() }),
    jsonSchema: {
      type: 'object',
      properties: { server: { type: 'string' }, tool: { type: 'string' }, arguments: { type: 'object' } },
      required: ['server', 'tool'],
    },
    kind: 'other',
    async describe({ server: name, tool, arguments: given = {} }, context) {
      const server = servers.named(name);
      await abortable(server.started, context.signal);
      const remote = server.tools.find((each) => each.name === tool || safeName(name, each.name) === tool);
      if (!remote) throw new Error(`${name} has no tool named ${tool}.\n${searchServers([server], tool)}`);
      const real = mcpTool(servers, name, remote);
      const args = coerceArguments(given, real.jsonSchema!, JSON.stringify(given), true);
      const missing = [real.jsonSchema!.required ?? []].flat().filter((key) => !Object.hasOwn(args, String(key)));
      if (missing.length > 0)
        throw new Error(`Not run. ${tool} needs ${missing.join(', ')}. It takes: ${JSON.stringify(real.jsonSchema)}`);
      // The real tool's action, so that rules, approvals and the card know no difference.
      return real.describe(args, context);
    },
  });
}

function readTool(servers: ChatServers): Tool {
  return defineTool({
    name: 'read_mcp_resource',
    description: `Reads a resource of an MCP server. ${FIND_MCP_TOOLS} lists them.`,
    input: z.object({ server: z.string(), uri: z.string().max(2000) }),
    kind: 'other',
    describe: async ({ server, uri }, { signal, callId }) => ({
      title: `${servers.named(server).name}: ${uri}`,
      effects: [{ type: 'mcp', server, tool: 'resources/read', readOnly: true }],
      run: async () =>
        mcpResult({ content: resourceBlocks(await servers.read(server, uri, { signal, toolCallId: callId })) }),
    }),
  });
}
