import * as z from 'zod';
import type { CallToolResult } from '../mcp/connect.ts';
import { fenced } from '../mcp/fenced.ts';
import { safeName, safeSchema } from '../mcp/schema.ts';
import type { ServedTool } from '../mcp/supervisor.ts';
import { defineTool, type Tool, type ToolResult } from './tool.ts';
import { checkImage, type Media } from './vision/media.ts';

const MAX_DESCRIPTION_CHARS = 2000;
const MAX_IMAGES = 4;

export function mcpTool({ server, remote, call }: ServedTool): Tool {
  const readOnly = remote.annotations?.readOnlyHint === true;
  return defineTool({
    name: safeName(server, remote.name),
    description: (remote.description || remote.name).slice(0, MAX_DESCRIPTION_CHARS).toWellFormed(),
    input: z.record(z.string(), z.unknown()),
    jsonSchema: safeSchema(remote.inputSchema),
    kind: 'other',
    describe: async (args, { signal }) => ({
      title: `${server}: ${remote.name}`,
      effects: [{ type: 'mcp', server, tool: remote.name, readOnly }],
      content: Object.keys(args).length > 0 ? [{ type: 'content', content: { type: 'text', text: fenced(args) } }] : [],
      run: async () => toResult(await call(args, signal)),
    }),
  });
}

/** Binary content never reaches the model as text: an image stays an image, and the rest becomes a note. */
function toResult({ content = [], structuredContent, isError }: CallToolResult): ToolResult {
  const images: Media[] = [];
  const binary = (mimeType: string | undefined, data: string): string => {
    const note = `${mimeType ?? 'Binary data'}, ${Math.ceil((data.length * 0.75) / 1024)} KB`;
    if (!mimeType?.startsWith('image/') || images.length >= MAX_IMAGES) return `[${note}, left out]`;
    try {
      return `[Image ${images.push(checkImage(Buffer.from(data, 'base64')))} follows]`;
    } catch {
      return `[${note}, left out: the model takes PNG and JPEG up to 5 MB]`;
    }
  };
  const parts = content.map((block) => {
    if (block.type === 'text') return block.text;
    if (block.type === 'resource_link') return `[${block.name}](${block.uri})`;
    if (block.type !== 'resource') return binary(block.mimeType, block.data);
    return 'text' in block.resource ? block.resource.text : binary(block.resource.mimeType, block.resource.blob);
  });
  const text = parts.join('\n') || JSON.stringify(structuredContent) || '[No output.]';
  return { text, failed: isError, images: images.length > 0 ? images : undefined };
}
