import type { AgentResult } from '../../protocol/agent-methods.ts';
import type { ChatServers } from '../mcp/chat-servers.ts';
import { contentText, leftOut, resourceBlocks } from '../mcp/content.ts';
import { fitImage } from '../tools/vision/fit.ts';
import type { Media } from '../tools/vision/media.ts';

/** A resource as the parts of a message. */
export async function readForMention(
  servers: ChatServers,
  { server, uri }: { server: string; uri: string },
  signal: AbortSignal,
): Promise<AgentResult<'_glm/mcp/read'>> {
  const images: Media[] = [];
  const binary = (mimeType: string | undefined, data: string): string => {
    if (!/^image\/(png|jpeg)$/.test(mimeType ?? '')) return leftOut(mimeType, data);
    images.push({ mimeType: mimeType!, data });
    return '';
  };
  const blocks = resourceBlocks(await servers.read(server, uri, { signal }));
  const parts = blocks.map((block) => contentText(block, binary));
  const fitted = await Promise.all(images.map((image) => fitImage(image, signal)));
  return { text: parts.filter(Boolean).join('\n'), images: fitted.flatMap((each) => each.images) };
}
