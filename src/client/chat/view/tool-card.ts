import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { FileChange } from '../../../protocol/client-methods.ts';
import { readMeta, type ToolCallMeta } from '../../../protocol/meta.ts';
import type { ToolItem, ToolPart } from '../../../protocol/panel-items.ts';
import { imageUrl } from './content.ts';
import { previewDiff } from './diff-preview.ts';
import { headOf, tailOf } from '../../../system/text/cut.ts';

const TEXT_CHARS = 8000;
const PARTS = 50;
/** The parts that show a raw result, which a later one replaces. */
const fromRaw = new WeakSet<ToolPart>();

export function isUnfinished(card: ToolItem): boolean {
  return card.status === 'pending' || card.status === 'in_progress' || card.status === 'waiting';
}

export function newCard(id: string): ToolItem {
  return { kind: 'tool', id, title: '', toolKind: 'other', status: 'pending', parts: [], children: [] };
}

/** An update replaces the fields that it names, and leaves the others. */
export function updateCard(card: ToolItem, update: acp.ToolCallUpdate): ToolItem {
  const { rejected, stopped, exitCode, observed, confinement, tokens } = readMeta<ToolCallMeta>(update);
  const location = update.locations?.[0];
  const turnedDown = rejected || (update.status === 'failed' && card.status === 'rejected');
  const parts = update.content?.slice(0, PARTS).flatMap(partsOf) ?? card.parts;
  const raw = parts.every((part) => fromRaw.has(part)) ? rawParts(update.rawOutput) : [];
  for (const part of raw) fromRaw.add(part);
  return {
    ...card,
    title: headOf(update.title ?? card.title, TEXT_CHARS),
    toolKind: update.kind ?? card.toolKind,
    status: turnedDown ? 'rejected' : stopped ? 'stopped' : (update.status ?? card.status),
    location: location ? { path: location.path, line: location.line ?? undefined } : card.location,
    parts: raw.length > 0 ? raw : parts,
    tokens: tokens ?? card.tokens,
    exitCode: exitCode ?? card.exitCode,
    confinement: confinement ?? card.confinement,
    observed: Array.isArray(observed?.changes) ? observed : card.observed,
  };
}

export function changesOf(content: acp.ToolCallContent[] | null | undefined): FileChange[] {
  return (content ?? []).flatMap((part) =>
    part.type === 'diff' ? [{ path: part.path, oldText: part.oldText ?? null, newText: part.newText }] : [],
  );
}

function partsOf(content: acp.ToolCallContent): ToolPart[] {
  if (content.type === 'diff') return changesOf([content]).map(previewDiff);
  if (content.type === 'terminal') return [{ type: 'terminal', terminalId: content.terminalId, output: '' }];
  if (content.type !== 'content') return [];
  const block = content.content;
  if (block.type === 'text') return textParts(block.text);
  if (block.type === 'resource') return textParts('text' in block.resource ? block.resource.text : block.resource.uri);
  if (block.type === 'resource_link') return [{ type: 'link', url: block.uri, title: block.title || block.name }];
  return block.type === 'image' ? [{ type: 'image', url: imageUrl(block) }] : [];
}

/** Some agents give a call no content, only its raw result. */
function rawParts(output: unknown): ToolPart[] {
  if (output === undefined || output === null) return [];
  const values: unknown[] = typeof output === 'object' ? Object.values(output) : [output];
  if (values.length === 0) return [];
  return textParts(values.length === 1 && typeof values[0] === 'string' ? values[0] : JSON.stringify(output, null, 2));
}

function textParts(text: string): ToolPart[] {
  if (!text.trim()) return [];
  const half = TEXT_CHARS / 2;
  return [{ type: 'text', text: text.length > TEXT_CHARS ? `${headOf(text, half)}\n…\n${tailOf(text, half)}` : text }];
}
