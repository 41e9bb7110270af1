import { setTimeout as sleep } from 'node:timers/promises';
import { t } from '@vscode/l10n';
import { concedeAll, concedeNamed, concessionsFor, isVague, keepConcessions } from './concessions.ts';
import type { Endpoint } from './endpoint.ts';
import { MAX_RETRY_AFTER_MS } from './failures.ts';
import { type ChatRequest, requestBody } from './request-body.ts';
import { ServiceError } from './service-error.ts';
import type { Reply, ReplyListener } from './wire.ts';

export interface Patience {
  maxAttempts: number;
  firstDelayMs: number;
  maxDelayMs: number;
  /** The longest silence. */
  stallMs: number;
}

export const PATIENCE: Patience = { maxAttempts: 8, firstDelayMs: 2000, maxDelayMs: 60_000, stallMs: 600_000 };

export interface Retry {
  reason: string;
  attempt: number;
  maxAttempts: number;
  delayMs: number;
  throttled?: boolean;
}

export interface ChatOptions {
  signal: AbortSignal;
  patience?: Patience;
  listener?: ReplyListener;
  /** All that the listener heard so far is void. */
  onRetry?(retry: Retry): void;
  /** The same, where the request goes again at once in a form that the host may take. */
  onResend?(): void;
}

/** One reply of the model, retried for as long as that can succeed. */
export async function chat(endpoint: Endpoint, request: ChatRequest, options: ChatOptions): Promise<Reply> {
  const { signal, listener, patience = PATIENCE } = options;
  const { attempt } = await import('./attempt.ts');
  let concessions = concessionsFor(endpoint, request.model.id);
  let { maxTokens } = request;
  let refusedVaguely = false;
  for (let number = 1; ;) {
    const { body, optional } = requestBody(endpoint, { ...request, maxTokens }, concessions);
    try {
      const reply = await attempt(endpoint, body, { signal, listener, stallMs: patience.stallMs });
      keepConcessions(endpoint, request.model.id, concessions);
      return reply;
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      if (error.kind === 'transient') {
        number++;
        await waitToRetry(error, number, options);
        continue;
      }
      const { roomTokens, contextTokens = concessions.contextTokens } = error.facts;
      const sent = Number(body.max_tokens);
      if (roomTokens && roomTokens < sent) {
        maxTokens = roomTokens;
        concessions = { ...concessions, contextTokens };
        continue;
      }
      const fields = endpoint.custom ? optional : optional.filter((name) => name === 'max_tokens');
      let eased = concedeNamed(concessions, error, fields, sent);
      if (!eased && endpoint.custom && isVague(error)) {
        // The same request goes once more first, so that a passing refusal is not blamed on a field.
        eased = refusedVaguely ? concedeAll(concessions, fields) : concessions;
        refusedVaguely = true;
      }
      if (!eased) throw error;
      concessions = eased;
      options.onResend?.();
    }
  }
}

/** Throws where attempt `number` is not worth making. */
async function waitToRetry(error: ServiceError, number: number, options: ChatOptions): Promise<void> {
  const { signal, patience = PATIENCE } = options;
  const { retryAfterMs = 0, throttled } = error.facts;
  if (number > patience.maxAttempts || retryAfterMs > MAX_RETRY_AFTER_MS) {
    const next = t('Retry later; if it goes on, check your network and proxy or choose another model.');
    throw new ServiceError('transient', `${error.message} ${next}`);
  }
  const backoff = Math.min(patience.firstDelayMs * 2 ** (number - 2), patience.maxDelayMs);
  const delayMs = Math.max(retryAfterMs, Math.round(backoff * (0.5 + Math.random() / 2)));
  options.onRetry?.({ reason: error.message, attempt: number, maxAttempts: patience.maxAttempts, delayMs, throttled });
  await sleep(delayMs, undefined, { signal });
}
