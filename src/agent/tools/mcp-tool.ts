import { isDeepStrictEqual } from 'node:util';
import type { ToolCallContent } from '@agentclientprotocol/sdk/unstable';
import * as z from 'zod';
import { headOf } from '../../system/text/cut.ts';
import type { ChatServers } from '../mcp/chat-servers.ts';
import type { CallToolResult, Progress, RemoteTool } from '../mcp/connect.ts';
import { contentText, leftOut } from '../mcp/content.ts';
import { fenced } from '../mcp/fenced.ts';
import { safeName, safeSchema } from '../mcp/schema.ts';
import { textContent } from './cards.ts';
import { defineTool, type Tool, type ToolResult } from './tool.ts';
import type { Media } from './vision/media.ts';

const MAX_DESCRIPTION_CHARS = 2000;
const MAX_IMAGES = 4;
const MAX_PROGRESS_CHARS = 200;
const PROGRESS_GAP_MS = 100;

export function mcpTool(servers: ChatServers, server: string, remote: RemoteTool): Tool {
  const readOnly = remote.annotations?.readOnlyHint === true;
  return defineTool({
    name: safeName(server, remote.name),
    description: headOf(remote.description || remote.name, MAX_DESCRIPTION_CHARS),
    input: z.record(z.string(), z.unknown()),
    jsonSchema: safeSchema(remote.inputSchema),
    kind: 'other',
    async describe(args, { signal, callId, show }) {
      const content = Object.keys(args).length > 0 ? [textContent(fenced(args))] : [];
      return {
        title: `${server}: ${remote.name}`,
        effects: [{ type: 'mcp', server, tool: remote.name, readOnly }],
        content,
        async run() {
          let latest: Progress;
          let timer: NodeJS.Timeout | undefined;
          const onProgress = (progress: Progress): void => {
            latest = progress;
            timer ??= setTimeout(() => {
              timer = undefined;
              show([progressContent(latest)]);
            }, PROGRESS_GAP_MS);
          };
          const call = servers.call(server, remote.name, args, { signal, toolCallId: callId, onProgress });
          return mcpResult(await call.finally(() => clearTimeout(timer)));
        },
      };
    },
  });
}

function progressContent({ progress, total, message = '' }: Progress): ToolCallContent {
  const amount = total ? `${progress}/${total}` : String(progress);
  return textContent(message ? `${headOf(message, MAX_PROGRESS_CHARS)} (${amount})` : amount);
}

/** An image stays an image, and other binary content becomes a note. */
export function mcpResult({ content = [], structuredContent, isError }: CallToolResult): ToolResult {
  const images: Media[] = [];
  const binary = (mimeType: string | undefined, data: string): string => {
    if (!mimeType?.startsWith('image/')) return leftOut(mimeType, data);
    if (images.length >= MAX_IMAGES) return leftOut(mimeType, data, `: ${MAX_IMAGES} images are the most for one call`);
    return `[Image ${images.push({ mimeType, data })} follows]`;
  };
  const parts = content.map((block) => contentText(block, binary));
  if (structuredContent !== undefined && !parts.some((part) => spells(part, structuredContent)))
    parts.push(JSON.stringify(structuredContent));
  return { text: parts.join('\n') || '[No output.]', failed: isError, images: images.length > 0 ? images : undefined };
}

/** Most servers repeat their structured result as text, and the model should pay for it once. */
function spells(text: string, value: unknown): boolean {
  const fields = Object.values(Object(value));
  if (fields.length === 1 && fields[0] === text) return true;
  try {
    const parsed: unknown = JSON.parse(text);
    return isDeepStrictEqual(parsed, value) || (fields.length === 1 && isDeepStrictEqual(parsed, fields[0]));
  } catch {
    return false;
  }
}
