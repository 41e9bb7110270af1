import { setTimeout as sleep } from 'node:timers/promises';
import { t } from '@vscode/l10n';
import type { Endpoint } from './endpoint.ts';
import { type ChatRequest, requestBody } from './request-body.ts';
import { failedWith, ServiceError } from './service-error.ts';
import type { Reply, ReplyListener } from './wire.ts';

export interface Patience {
  maxAttempts: number;
  firstDelayMs: number;
  maxDelayMs: number;
  /** The longest silence. Node's `fetch` gives up after five minutes in any case. */
  stallMs: number;
}

export const PATIENCE: Patience = { maxAttempts: 8, firstDelayMs: 2000, maxDelayMs: 60_000, stallMs: 300_000 };

/** A longer `Retry-After` is not worth a countdown. */
const MAX_RETRY_AFTER_MS = 300_000;

export interface Retry {
  reason: string;
  attempt: number;
  maxAttempts: number;
  delayMs: number;
}

export interface ChatOptions {
  signal: AbortSignal;
  patience?: Patience;
  listener?: ReplyListener;
  /** All that the listener heard so far is void. */
  onRetry?(retry: Retry): void;
}

/** Custom endpoints that worked only without Z.AI's fields. */
const plainEndpoints = new Set<string>();

/** One reply of the model, retried for as long as that can succeed. */
export async function chat(endpoint: Endpoint, request: ChatRequest, options: ChatOptions): Promise<Reply> {
  const { signal, listener, patience = PATIENCE } = options;
  const { attempt } = await import('./attempt.ts');
  let plain = request.model.efforts.length === 0 || plainEndpoints.has(endpoint.baseUrl);
  let probing = false;
  for (let number = 1; ;) {
    try {
      const reply = await attempt(endpoint, requestBody(request, plain), {
        signal,
        listener,
        stallMs: patience.stallMs,
      });
      if (probing) plainEndpoints.add(endpoint.baseUrl);
      return reply;
    } catch (error) {
      if (failedWith(error, 'bad_request') && endpoint.custom && !plain) {
        plain = true;
        probing = true;
        continue;
      }
      if (!failedWith(error, 'transient')) throw error;
      if (number >= patience.maxAttempts || (error.retryAfterMs ?? 0) > MAX_RETRY_AFTER_MS) {
        const next = t('Retry later; if it goes on, check your network and proxy or choose another model.');
        throw new ServiceError('transient', `${error.message} ${next}`);
      }
      const backoff = Math.min(patience.firstDelayMs * 2 ** (number - 1), patience.maxDelayMs);
      const delayMs = Math.max(error.retryAfterMs ?? 0, Math.round(backoff * (0.5 + Math.random() / 2)));
      number++;
      options.onRetry?.({ reason: error.message, attempt: number, maxAttempts: patience.maxAttempts, delayMs });
      await sleep(delayMs, undefined, { signal });
    }
  }
}
