import { countOf, parseJson, rowOf, rowsOf, textOf } from './json.ts';

/** An error as a host sent it, whatever it was wrapped in. */
export interface WireFailure {
  status?: number;
  /** One of Z.AI's four-digit codes. */
  code?: number;
  /** The words that name its kind, such as `model_not_found`. */
  type?: string;
  message?: string;
  retryAfterMs?: number;
}

const MAX_DEPTH = 3;
const MAX_MESSAGE_CHARS = 4000;
/** A shorter key is a placeholder, and masking it would garble the message. */
const MIN_MASKED_CHARS = 4;

/** `body` is JSON, or the text of a body that was none. Some servers quote the key that they refused. */
export function readFailure(body: unknown, apiKey: string | undefined): WireFailure {
  const failure = unwrap(body, 0);
  const said = failure.message ?? '';
  const masked = apiKey && apiKey.length >= MIN_MASKED_CHARS ? said.replaceAll(apiKey, '***') : said;
  return { ...failure, message: masked.slice(0, MAX_MESSAGE_CHARS).replace(/\s+/g, ' ').trim() };
}

function unwrap(body: unknown, depth: number): WireFailure {
  // A gateway's error page has nothing to quote.
  if (typeof body === 'string') return { message: body.trimStart().startsWith('<') ? '' : body };
  const outer = rowOf(Array.isArray(body) ? body[0] : body);
  const error = { ...outer, ...rowOf(outer.error), ...rowOf(Array.isArray(outer.detail) ? {} : outer.detail) };
  const message = [error.message, error.msg, error.error, error.detail].map(wordsOf).find(Boolean) ?? '';
  const number = Number(error.code);
  // Mistral has four-digit codes of its own.
  const ownCode = number >= 1000 && error.object !== 'error' ? number : undefined;

  // A router puts the real host's answer beside a message that says nothing.
  const { raw, headers } = rowOf(error.metadata);
  const inner = raw && depth < MAX_DEPTH ? unwrap(parseJson(textOf(raw)) ?? raw, depth + 1) : {};
  const resetsAt = Number(rowOf(headers)['X-RateLimit-Reset']);
  return {
    status: countOf(number >= 400 && number < 600 ? number : 0, error.status_code, inner.status),
    code: countOf(ownCode, Number(/^\[(\d{4})\]/.exec(message)?.[1]), inner.code),
    type: [error.code, error.type, inner.type].map(textOf).join(' '),
    message: [message, inner.message].filter(Boolean).join(': '),
    retryAfterMs: countOf(resetsAt - Date.now()),
  };
}

/** A server that validates its input lists each fault with its place. */
function wordsOf(value: unknown): string {
  const faults = rowsOf(rowOf(value).detail ?? value);
  const lines = faults.map(({ loc, msg }) => [Array.isArray(loc) ? loc.join('.') : '', textOf(msg)].join(' ').trim());
  return textOf(value) || lines.join('; ');
}

export function readRetryAfter(header: string | null): number | undefined {
  if (!header) return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait >= 0 ? wait : undefined;
}
