import { t } from '@vscode/l10n';
import { chat, PATIENCE, type Patience } from './chat.ts';
import type { Endpoint } from './endpoint.ts';
import { describeFailure } from './failures.ts';
import { findModel } from './models.ts';
import { ServiceError } from './service-error.ts';
import type { ContentPart, Message, TokenUsage } from './wire.ts';

export interface Question {
  model: string;
  instructions?: string;
  input: string | ContentPart[];
  maxTokens?: number;
}

export interface Answer {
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
    ...(instructions ? [{ role: 'system' as const, content: instructions }] : []),
    { role: 'user', content: typeof input === 'string' ? input.toWellFormed() : input },
  ];
  const reply = await chat(
    endpoint,
    { model: findModel(model), effort: 'off', messages, maxTokens },
    { signal, patience: { ...patience, maxAttempts: Math.min(patience.maxAttempts, 3) } },
  );
  if (reply.finish === 'filtered') throw describeFailure({ code: 1301 }, model);
  const text = reply.text.replace(/^[^]*<\/think>|<\|(begin|end)_of_box\|>/g, '').trim();
  if (!text) throw new ServiceError('transient', t('The model gave an empty reply. Retry, or choose another model.'));
  return { text, usage: reply.usage };
}
