import * as z from 'zod';
import type { RawCall, ToolDefinition } from '../../glm/wire.ts';
import type { Tool } from '../tools/tool.ts';

/** Bounds are still checked, but the model is not charged for reading them in every request. */
const LEFT_OUT = new Set([
  '$schema',
  'additionalProperties',
  'minLength',
  'maxLength',
  'minimum',
  'maximum',
  'exclusiveMinimum',
]);

export function toolDefinition({ name, description, input, jsonSchema }: Tool): ToolDefinition {
  const parameters = jsonSchema ?? trim(z.toJSONSchema(input, { io: 'input' }));
  return { name, description, parameters };
}

/** What a request lists. */
export function listedTools(tools: readonly Tool[]): ToolDefinition[] {
  return tools.filter(({ unlisted }) => !unlisted).map(toolDefinition);
}

/** Of the MCP tools that these calls name, those that the request did not list. Their names work all the same. */
export function unlistedMcpTools(
  tools: readonly Tool[],
  listed: readonly ToolDefinition[],
  calls: readonly RawCall[],
): ToolDefinition[] {
  const names = calls.map(({ name }) => name).filter((name) => !listed.some((tool) => tool.name === name));
  return tools.filter(({ name }) => name.startsWith('mcp__') && names.includes(name)).map(toolDefinition);
}

function trim(schema: object): Record<string, unknown> {
  const entries = Object.entries(schema).filter(([key]) => !LEFT_OUT.has(key));
  return Object.fromEntries(
    entries.map(([key, value]: [string, object]) => {
      if (key !== 'properties') return [key, key === 'items' ? trim(value) : value];
      return [
        key,
        Object.fromEntries(Object.entries(value).map(([name, each]: [string, object]) => [name, trim(each)])),
      ];
    }),
  );
}
