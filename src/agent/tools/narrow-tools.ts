import { safeName } from '../mcp/schema.ts';
import { areTooMany, CALL_MCP_TOOL, FIND_MCP_TOOLS } from './mcp-tools.ts';
import type { Tool } from './tool.ts';

interface Choice {
  wants(name: string): boolean;
  bans(name: string): boolean;
}

/** The tools of a nested run. The fixed pair comes along if its MCP tools are too many to list, and reaches no others. */
export function narrowTools(tools: readonly Tool[], { wants, bans }: Choice): Tool[] {
  const isMcp = ({ name }: Tool): boolean => name.startsWith('mcp__');
  const unlisted = areTooMany(tools.filter((tool) => isMcp(tool) && wants(tool.name) && !bans(tool.name)));
  const isNeeded = (name: string): boolean => unlisted && (name === FIND_MCP_TOOLS || name === CALL_MCP_TOOL);
  const reaches = (name: string): boolean => (wants(name) || wants(CALL_MCP_TOOL)) && !bans(name);
  return tools
    .filter(({ name }) => (wants(name) || isNeeded(name)) && !bans(name))
    .map((tool) => {
      if (tool.name === CALL_MCP_TOOL) return limited(tool, reaches);
      return isMcp(tool) ? { ...tool, unlisted } : tool;
    });
}

function limited(tool: Tool, reaches: (name: string) => boolean): Tool {
  return {
    ...tool,
    async describe(input, context) {
      const action = await tool.describe(input, context);
      for (const effect of action.effects) {
        if (effect.type === 'mcp' && !reaches(safeName(effect.server, effect.tool)))
          throw new Error(`Not run. ${effect.tool} is not among the tools of this task.`);
      }
      return action;
    },
  };
}
