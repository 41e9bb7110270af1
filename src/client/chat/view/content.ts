import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { Goal } from '../../../protocol/goal.ts';
import type { Chip } from '../../../protocol/panel-items.ts';
import type { Attachment } from '../../../protocol/panel-state.ts';

/** A larger file is named instead, and the agent reads the pages that it needs. */
const EMBEDDED_FILE_CHARS = 60_000;
const CONTEXT_SCHEME = 'context:';

export interface Message {
  text: string;
  attachments: Attachment[];
  /** Becomes the chat's goal. */
  goal?: Goal;
}

export function isHidden(block: acp.ContentBlock): boolean {
  const audience = block.annotations?.audience;
  return Boolean(audience?.length) && !audience?.includes('user');
}

export function hiddenText(text: string): acp.ContentBlock {
  return { type: 'text', text, annotations: { audience: ['assistant'] } };
}

export function imageUrl({ mimeType, data }: { mimeType: string; data: string }): string {
  return `data:${mimeType};base64,${data}`;
}

/** The typed text comes first, where an agent looks for a slash command. */
export async function toBlocks(
  message: Message,
  embeds: boolean,
  read: (path: string) => Promise<string | undefined>,
): Promise<acp.ContentBlock[]> {
  const context = await Promise.all(
    message.attachments.map(async (attachment) => {
      const text =
        attachment.kind === 'file' && embeds ? await read(attachment.path).catch(() => undefined) : undefined;
      const block = blockOf(attachment, text);
      if (embeds || block.type !== 'resource' || !('text' in block.resource)) return block;
      return { type: 'text' as const, text: `\n\n${decodeURI(block.resource.uri)}\n${block.resource.text}` };
    }),
  );
  return message.text ? [{ type: 'text', text: message.text }, ...context] : context;
}

/** The way back, for a sent message that returns to the draft. */
export function toMessage(blocks: acp.ContentBlock[]): Message {
  const shown = blocks.filter((block) => !isHidden(block));
  return {
    text: shown.map((block) => (block.type === 'text' ? block.text : '')).join(''),
    attachments: shown.flatMap((block) => attachmentOf(block) ?? []),
  };
}

export function chipOf(attachment: Attachment): Chip {
  switch (attachment.kind) {
    case 'text':
      return { kind: 'text', label: attachment.label };
    case 'image':
      return { kind: 'image', label: attachment.label, image: imageUrl(attachment) };
    case 'selection': {
      const { path, startLine, endLine } = attachment;
      const lines = endLine > startLine ? `${startLine}-${endLine}` : startLine;
      return { kind: 'file', label: `${basename(path)}:${lines}`, path, line: startLine };
    }
    default:
      return {
        kind: attachment.kind === 'folder' ? 'folder' : 'file',
        label: basename(attachment.path),
        path: attachment.path,
      };
  }
}

function blockOf(attachment: Attachment, fileText: string | undefined): acp.ContentBlock {
  if (attachment.kind === 'image') {
    return { type: 'image', mimeType: attachment.mimeType, data: attachment.data, uri: labelUri(attachment.label) };
  }
  if (attachment.kind === 'text') return embedded(labelUri(attachment.label), attachment.text);
  const uri = pathToFileURL(attachment.path).href;
  if (attachment.kind === 'selection')
    return embedded(`${uri}#L${attachment.startLine}-L${attachment.endLine}`, attachment.text);
  if (fileText !== undefined && fileText.length <= EMBEDDED_FILE_CHARS) return embedded(uri, fileText);
  return {
    type: 'resource_link',
    name: basename(attachment.path),
    uri: attachment.kind === 'folder' ? `${uri}/` : uri,
  };
}

function embedded(uri: string, text: string): acp.ContentBlock {
  return { type: 'resource', resource: { uri, text } };
}

function attachmentOf(block: acp.ContentBlock): Attachment | undefined {
  if (block.type === 'image')
    return { kind: 'image', label: labelOf(block.uri ?? 'image'), mimeType: block.mimeType, data: block.data };
  if (block.type === 'resource_link') {
    const path = pathOf(block.uri);
    if (!path) return { kind: 'text', label: block.name, text: block.uri };
    return block.uri.endsWith('/') ? { kind: 'folder', path: path.slice(0, -1) || path } : { kind: 'link', path };
  }
  if (block.type !== 'resource') return undefined;
  const { uri } = block.resource;
  const text = 'text' in block.resource ? block.resource.text : '';
  const path = pathOf(uri);
  if (!path) return { kind: 'text', label: labelOf(uri), text };
  const [, start, end] = /#L(\d+)(?:[-:]L?(\d+))?$/.exec(uri) ?? [];
  return start
    ? { kind: 'selection', path, startLine: Number(start), endLine: Number(end ?? start), text }
    : { kind: 'file', path };
}

function labelUri(label: string): string {
  return CONTEXT_SCHEME + encodeURIComponent(label.toWellFormed());
}

function labelOf(uri: string): string {
  try {
    return uri.startsWith(CONTEXT_SCHEME) ? decodeURIComponent(uri.slice(CONTEXT_SCHEME.length)) : basename(uri);
  } catch {
    return uri;
  }
}

function pathOf(uri: string): string | undefined {
  try {
    return fileURLToPath(uri);
  } catch {
    return undefined;
  }
}
