import type { CallToolResult, ReadResourceResult } from './connect.ts';

export type RemoteContent = CallToolResult['content'][number];

export function resourceBlocks({ contents }: ReadResourceResult): RemoteContent[] {
  return contents.map((resource) => ({ type: 'resource', resource }));
}

/** Binary content never becomes text: `binary` says what stands in its place. */
export function contentText(block: RemoteContent, binary = leftOut): string {
  if (block.type === 'text') return block.text;
  if (block.type === 'resource_link') return `[${block.name}](${block.uri})`;
  if (block.type !== 'resource') return binary(block.mimeType, block.data);
  return 'text' in block.resource ? block.resource.text : binary(block.resource.mimeType, block.resource.blob);
}

export function leftOut(mimeType: string | undefined, base64: string, reason = ''): string {
  return `[${mimeType ?? 'Binary data'}, ${Math.ceil((base64.length * 0.75) / 1024)} KB, left out${reason}]`;
}
