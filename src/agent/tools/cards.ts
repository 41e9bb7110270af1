import type { SessionUpdate, ToolCall, ToolCallContent } from '@agentclientprotocol/sdk/unstable';
import { readMeta, type ToolCallMeta, withMeta } from '../../protocol/meta.ts';
import { headOf } from '../../system/text/cut.ts';
import { clip } from '../context/clip.ts';
import type { Image } from '../log/records.ts';

const MAX_CARD_CHARS = 8000;

export function textContent(text: string): ToolCallContent {
  return { type: 'content', content: { type: 'text', text: clip(text, MAX_CARD_CHARS) } };
}

/** A client that does not offer `plainOutput` renders Markdown, so there the output goes in a fence. */
export function outputContent(output: string, fenced: boolean): ToolCallContent {
  const text = clip(output, MAX_CARD_CHARS);
  const longestRun = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longestRun + 1);
  return { type: 'content', content: { type: 'text', text: fenced ? `${fence}\n${text}\n${fence}` : text } };
}

/** Empty for anything but a web address. */
export function linkContent(title: string, uri: string): ToolCallContent[] {
  if (!/^https?:\/\//i.test(uri)) return [];
  return [{ type: 'content', content: { type: 'resource_link', name: headOf(title, 200) || uri, uri } }];
}

/** The user sees what the model saw. The log keeps each image once, with the result. */
export function withImages(content: ToolCallContent[], images: Image[] = []): ToolCallContent[] {
  return [
    ...content,
    ...images.map((image): ToolCallContent => ({ type: 'content', content: { type: 'image', ...image } })),
  ];
}

/** A terminal does not outlive its chat, so a replay shows the result's text in its place. */
export function storedCard(card: ToolCall, content: ToolCallContent[] | undefined): ToolCall {
  return { ...card, content: content?.some((each) => each.type === 'terminal') ? undefined : content };
}

/** Marks an update as the work of the subagent in this call. */
export function inCard(parentId: string, update: SessionUpdate): SessionUpdate {
  return { ...update, ...withMeta<ToolCallMeta>({ ...readMeta<ToolCallMeta>(update), parentId }) };
}
