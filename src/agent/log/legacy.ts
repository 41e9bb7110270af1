import { readFile } from 'node:fs/promises';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { parseEffort } from '../../glm/models.ts';
import { isMode } from '../../protocol/modes.ts';
import { parseArguments } from '../repair/arguments.ts';
import { newCallId, safeToolName } from '../repair/calls.ts';
import { type Call, type ChatConfig, type ChatRecord, LOG_VERSION } from './records.ts';
import { StoreError } from './store-error.ts';

/** Reads the chats of `glm-acp-agent`, in all five of its versions. Its files are never written. */

const optionalText = z.string().optional().catch(undefined);
const part = z.object({ text: optionalText, image_url: z.object({ url: z.string() }).optional() });
const message = z.object({
  role: z.string(),
  content: z.union([z.string(), z.array(part)]).nullish(),
  reasoning_content: optionalText,
  tool_call_id: optionalText,
  tool_calls: z
    .array(z.object({ id: optionalText, function: z.object({ name: z.string(), arguments: optionalText }) }))
    .nullish(),
});
const legacyChat = z.object({
  cwd: z.string(),
  messages: z.array(message),
  title: optionalText,
  updatedAt: optionalText,
  model: optionalText,
  mode: optionalText,
  thoughtLevel: optionalText,
  displayText: z.record(z.string(), z.string()).optional().catch(undefined),
});

export interface LegacyChat {
  cwd: string;
  title: string | undefined;
  config: Partial<ChatConfig>;
  records: ChatRecord[];
}

export async function readLegacyChat(path: string): Promise<LegacyChat> {
  const content = await readFile(path, 'utf8');
  let chat: z.infer<typeof legacyChat>;
  try {
    chat = legacyChat.parse(JSON.parse(content.trimStart()));
  } catch {
    throw new StoreError(t('The glm-acp-agent chat in {0} is damaged. Repair its JSON, or start a new chat.', path));
  }
  const { cwd, title, model, mode } = chat;
  return {
    cwd,
    title,
    config: { model, mode: isMode(mode) ? mode : undefined, effort: parseEffort(chat.thoughtLevel) },
    records: [
      { type: 'chat', version: LOG_VERSION, cwd, createdAt: chat.updatedAt ?? new Date().toISOString() },
      ...(title ? [{ type: 'title' as const, title, source: 'user' as const }] : []),
      ...convertMessages(chat),
    ],
  };
}

function* convertMessages(chat: z.infer<typeof legacyChat>): Generator<ChatRecord> {
  const usedIds = new Set<string>();
  let waiting: { oldId: string | undefined; call: Call }[] = [];
  for (const [index, { role, content, ...rest }] of chat.messages.entries()) {
    const id = `imported-${index}`;
    const parts: z.infer<typeof part>[] = typeof content === 'string' ? [{ text: content }] : (content ?? []);
    const text = parts.flatMap((each) => each.text ?? []).join('\n');
    if (role === 'user') {
      const typed = chat.displayText?.[index];
      const images = parts.flatMap((each) => imageBlock(each.image_url?.url));
      yield { type: 'user', id, blocks: [{ type: 'text', text: typed ?? text }, ...images], expansion: typed && text };
    } else if (role === 'assistant') {
      waiting = (rest.tool_calls ?? []).map((old) => ({
        oldId: old.id,
        call: {
          id: newCallId(old.id ?? '', usedIds),
          name: safeToolName(old.function.name),
          arguments: JSON.stringify(parseArguments(old.function.arguments ?? '').value),
        },
      }));
      yield {
        type: 'assistant',
        id,
        thought: rest.reasoning_content ?? '',
        text,
        calls: waiting.map(({ call }) => call),
      };
    } else if (role === 'tool') {
      const answered = waiting.find(({ oldId }) => oldId === rest.tool_call_id);
      if (!answered) continue;
      waiting = waiting.filter((each) => each !== answered);
      yield {
        type: 'result',
        text,
        card: { toolCallId: answered.call.id, title: answered.call.name, status: 'completed' },
      };
    }
  }
}

function imageBlock(url: string | undefined): acp.ContentBlock[] {
  if (!url) return [];
  const [head, mimeType] = /^data:([^;,]+);base64,/.exec(url) ?? [];
  return [
    head && mimeType
      ? { type: 'image', mimeType, data: url.slice(head.length) }
      : { type: 'resource_link', name: 'image', uri: url },
  ];
}
