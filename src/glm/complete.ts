import { t } from '@vscode/l10n';
import { chat, PATIENCE, type Patience } from './chat.ts';
import type { Endpoint } from './endpoint.ts';
import { describeFailure } from './failures.ts';
import type { Model } from './models.ts';
import { replyTokens } from './request-body.ts';
import { ServiceError } from './service-error.ts';
import type { ContentPart, Message, TokenUsage } from './wire.ts';

const IMAGE_TOKENS = 2000;

export interface Question {
  model: Model;
  instructions?: string;
  input: string | ContentPart[];
  maxTokens?: number;
}

export interface Answer {
  model: string;
  text: string;
  usage: TokenUsage | undefined;
}

/** One answer with no tools, little thinking and few retries: titles, summaries, pictures. */
export async function complete(
  endpoint: Endpoint,
  { model, instructions, input, maxTokens }: Question,
  signal: AbortSignal,
  patience: Patience = PATIENCE,
): Promise<Answer> {
  const messages: Message[] = [
    ...(instructions ? [{ role: 'system' as const, content: instructions.toWellFormed() }] : []),
    { role: 'user', content: typeof input === 'string' ? input.toWellFormed() : input },
  ];
  const parts = typeof input === 'string' ? [{ type: 'text' as const, text: input }] : input;
  const requestTokens = parts.reduce(
    (sum, part) => sum + (part.type === 'text' ? Buffer.byteLength(part.text) / 3 : IMAGE_TOKENS),
    Buffer.byteLength(instructions ?? '') / 3,
  );
  const reply = await chat(
    endpoint,
    { model, effort: 'off', messages, maxTokens: replyTokens(model, requestTokens, maxTokens) },
    { signal, patience: { ...patience, maxAttempts: Math.min(patience.maxAttempts, 3) } },
  );
  if (reply.finish === 'filtered') throw describeFailure({ code: 1301 }, model.id);
  const text = reply.text.replace(/^[^]*<\/think>|<\|(begin|end)_of_box\|>/g, '').trim();
  if (!text) throw new ServiceError('transient', t('The model gave an empty reply. Retry, or choose another model.'));
  return { model: reply.model, text, usage: reply.usage };
}
