import { t } from '@vscode/l10n';
import { createParser } from 'eventsource-parser';
import { OpenAI } from 'openai';
import { withMatchingAddress } from './addresses.ts';
import { type Endpoint, serviceHeaders } from './endpoint.ts';
import { describeConnectionFailure, describeFailure } from './failures.ts';
import { parseJson, readAtMost } from './json.ts';
import { readFailure, readRetryAfter } from './read-failure.ts';
import { ReplyBuilder } from './reply-builder.ts';
import { ServiceError } from './service-error.ts';
import { allowLongSilence } from './silence.ts';
import type { Reply, ReplyListener } from './wire.ts';

/** Eight times the longest reply that a model can write, in single-token events. */
const MAX_REPLY_BYTES = 256 * 1024 * 1024;
const MAX_ERROR_BYTES = 64 * 1024;

export interface AttemptOptions {
  signal: AbortSignal;
  stallMs: number;
  listener?: ReplyListener;
}

/** One request and its streamed reply. It throws a `ServiceError`, or the signal's reason. */
export async function attempt(
  endpoint: Endpoint,
  body: Record<string, unknown>,
  options: AttemptOptions,
): Promise<Reply> {
  const { signal, stallMs } = options;
  signal.throwIfAborted();
  const model = String(body.model);
  const request = new AbortController();
  const abort = (): void => request.abort();
  const stall = setTimeout(abort, stallMs);
  signal.addEventListener('abort', abort);
  const restoreLimits = allowLongSilence(endpoint.userAgent);
  let refusal: ServiceError | undefined;
  // The library keeps only the `error` field of a refusal, and many hosts have none.
  const keepRefusal = async (response: Response): Promise<Response> => {
    if (response.ok) return response;
    refusal = await readRefusal(response, endpoint, model);
    throw refusal;
  };
  try {
    const response = await connect(endpoint, stallMs, keepRefusal)
      .post('/chat/completions', { body, stream: true, signal: request.signal })
      .asResponse();
    const builder = new ReplyBuilder(model, options.listener, endpoint);
    await readBody(response, builder, () => stall.refresh());
    return builder.finish();
  } catch (error) {
    signal.throwIfAborted();
    const failure = refusal ?? error;
    if (failure instanceof ServiceError) throw withMatchingAddress(failure, endpoint);
    if (request.signal.aborted) throw new ServiceError('transient', t('The service stopped answering.'));
    throw describeConnectionFailure(error, endpoint.origin);
  } finally {
    restoreLimits();
    clearTimeout(stall);
    signal.removeEventListener('abort', abort);
    abort();
  }
}

async function readRefusal(response: Response, { apiKey }: Endpoint, model: string): Promise<ServiceError> {
  const text = await readAtMost(response, MAX_ERROR_BYTES).catch(() => '');
  const failure = readFailure(parseJson(text) ?? text, apiKey);
  const retryAfterMs = readRetryAfter(response.headers.get('retry-after')) ?? failure.retryAfterMs;
  return describeFailure({ ...failure, status: response.status, retryAfterMs }, model);
}

function connect(endpoint: Endpoint, timeout: number, check: (response: Response) => Promise<Response>): OpenAI {
  return new OpenAI({
    baseURL: endpoint.baseUrl,
    apiKey: 'unused',
    maxRetries: 0,
    timeout: timeout * 2,
    logLevel: 'off',
    // The library adds headers from OPENAI_* variables, which belong to another service. Only ours are sent.
    fetch: (url, init) =>
      fetch(url, { ...init, headers: { ...serviceHeaders(endpoint), 'Content-Type': 'application/json' } }).then(check),
  });
}

// The library's own stream reader hides early ends and JSON bodies, and awaits each delta.
async function readBody(response: Response, builder: ReplyBuilder, onActivity: () => void): Promise<void> {
  let done = false;
  const events = createParser({
    onEvent({ data }) {
      if (data === '[DONE]') done = true;
      else if (data) builder.add(data);
    },
  });
  const decoder = new TextDecoder();
  let opening = '';
  let streaming = false;
  let bytes = 0;
  for await (const piece of response.body ?? []) {
    onActivity();
    bytes += piece.length;
    if (bytes > MAX_REPLY_BYTES)
      throw new ServiceError('fatal', t('The reply is larger than 256 MB. Check the base URL.'));
    const text = decoder.decode(piece, { stream: true });
    if (streaming) {
      events.feed(text);
    } else {
      opening += text;
      // JSON and HTML are whole bodies. Anything else is an event stream.
      streaming = /^\s*[^\s{<]/.test(opening);
      if (streaming) events.feed(opening);
    }
    if (done) return;
  }
  if (streaming) events.feed('\n\n');
  else if (opening.trimStart().startsWith('<')) throw describeFailure({ status: 404 }, '');
  else if (opening.trim()) builder.add(opening);
}
