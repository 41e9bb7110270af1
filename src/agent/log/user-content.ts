import { fileURLToPath } from 'node:url';
import type { ContentBlock } from '@agentclientprotocol/sdk/unstable';
import type { Image, RecordOf } from './records.ts';

function isTyped(block: ContentBlock): block is ContentBlock & { type: 'text' } {
  const audience = block.annotations?.audience;
  return block.type === 'text' && (!audience?.length || audience.includes('user'));
}

/** The user's own words, without attachments and the editor's hidden context. */
export function typedText(blocks: readonly ContentBlock[]): string {
  return blocks.flatMap((block) => (isTyped(block) ? block.text : [])).join('\n');
}

/** Whether the user wrote this host name. `example.com` is not named by `notexample.com` or by `example.com.cn`. */
export function namesHost(blocks: readonly ContentBlock[], host: string): boolean {
  const bare = (name: string): string => name.toLowerCase().replace(/^www\./, '');
  return (typedText(blocks).match(/[a-z0-9-]+(?:\.[a-z0-9-]+)*/gi) ?? []).some((word) => bare(word) === bare(host));
}

/** All the text of a message, as the model reads it. */
export function modelText({ blocks, expansion }: Pick<RecordOf<'user'>, 'blocks' | 'expansion'>): string {
  const parts = blocks.filter((block) => !(expansion && isTyped(block))).map(blockText);
  return [expansion, ...parts].filter(Boolean).join('\n\n');
}

export function namesPath(blocks: readonly ContentBlock[], path: string): boolean {
  return attachedPaths(blocks).includes(path) || typedText(blocks).includes(path);
}

/** The files that a message carries or names. */
export function attachedPaths(blocks: readonly ContentBlock[]): string[] {
  const uris = blocks.flatMap((block) => {
    if (block.type === 'resource') return block.resource.uri;
    return block.type === 'resource_link' ? block.uri : [];
  });
  return uris.filter((uri) => uri.startsWith('file:')).map((uri) => place(uri.replace(/#.*/, '')));
}

export function imagesOf(blocks: readonly ContentBlock[]): Image[] {
  return blocks.flatMap((block) => {
    if (block.type === 'image') return { mimeType: block.mimeType, data: block.data };
    if (block.type !== 'resource' || !('blob' in block.resource)) return [];
    const { mimeType, blob } = block.resource;
    return mimeType?.startsWith('image/') ? { mimeType, data: blob } : [];
  });
}

function blockText(block: ContentBlock): string {
  switch (block.type) {
    case 'text':
      return block.text;
    case 'resource_link':
      return `[The user refers to ${place(block.uri)}]`;
    case 'resource':
      if ('text' in block.resource) {
        return `<attachment source=${JSON.stringify(place(block.resource.uri))}>\n${block.resource.text}\n</attachment>`;
      }
      return `[Attached: ${place(block.resource.uri)} (${block.resource.mimeType ?? 'binary'})]`;
    default:
      return '';
  }
}

/** A file's URI as a path that the tools take, with its line range if it has one. */
function place(uri: string): string {
  try {
    return fileURLToPath(uri) + new URL(uri).hash;
  } catch {
    return uri;
  }
}
