import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Reply {
  thought?: string;
  text?: string;
  /** `args` as a string is sent as it is. `id: null` leaves the id out. */
  calls?: { name: string; args?: unknown; id?: string | null }[];
  finish?: string;
  /** Characters in each delta (default 12), and the pause after each. */
  chunkChars?: number;
  delayMs?: number;
  /** After the content, keep the stream open until this settles; `true` until the client leaves. */
  hold?: Promise<unknown> | true;
  /** Sent with its HTTP status, unless `fault` says otherwise. */
  error?: {
    status?: number;
    code?: string | number | null;
    message?: string;
    headers?: Record<string, string>;
    /** In place of Z.AI's shape. */
    body?: unknown;
  };
  /** How the stream goes wrong after the content. */
  fault?: 'error_event' | 'json_body' | 'early_end' | 'broken_event' | 'reset';
  /** A ready-made event stream, in place of all the above. */
  raw?: string;
  usage?: Record<string, unknown>;
}

let callCount = 0;

export function sendJson(response, status, body, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', 'x-log-id': 'double-log-id', ...headers });
  response.end(JSON.stringify(body));
}

export function sendError(
  response,
  { status = 500, code, message = 'Failed', headers, body }: NonNullable<Reply['error']>,
) {
  sendJson(response, status, body ?? { error: { code, message } }, headers);
}

export async function sendReply(response, body, reply: Reply, promptUsage, host?) {
  if (reply.fault === 'json_body') {
    return sendJson(response, 200, { code: reply.error?.code, msg: reply.error?.message, success: false });
  }
  if (reply.error && !reply.fault) return sendError(response, reply.error);

  const calls = (reply.calls ?? []).map(({ name, args = {}, id = `call_${++callCount}` }) => ({
    ...(id === null ? {} : { id }),
    type: 'function',
    function: { name, arguments: typeof args === 'string' ? args : JSON.stringify(args) },
  }));
  const finish_reason = reply.finish ?? (calls.length > 0 ? 'tool_calls' : 'stop');
  const usage = reply.usage ?? usageOf(reply, calls, promptUsage);
  const head = { id: 'double', created: 1_797_560_100, model: body.model };
  if (!body.stream) {
    const message = { role: 'assistant', content: reply.text ?? '', reasoning_content: reply.thought };
    const choice = { index: 0, finish_reason, message: calls.length > 0 ? { ...message, tool_calls: calls } : message };
    return sendJson(response, 200, { ...head, choices: [choice], usage });
  }

  response.writeHead(200, { 'content-type': 'text/event-stream', 'x-log-id': 'double-log-id' });
  response.flushHeaders();
  if (reply.raw !== undefined) return response.end(reply.raw);
  const closed = once(response, 'close').catch(() => {});
  const event = (choice, rest = {}) =>
    `data: ${JSON.stringify({ ...head, object: 'chat.completion.chunk', choices: [{ index: 0, ...choice }], ...rest })}\n\n`;
  for (const delta of deltasOf(reply, calls, body.tool_stream || host, host?.thought)) {
    if (response.destroyed) return;
    response.write(event({ delta }));
    if (reply.delayMs) await sleep(reply.delayMs);
  }
  if (reply.hold) await Promise.race(reply.hold === true ? [closed] : [closed, reply.hold]);

  if (reply.fault === 'reset') return response.write(': \n\n', () => response.destroy());
  if (reply.fault === 'early_end') return response.end();
  if (reply.fault === 'error_event') {
    return response.end(
      `data: ${JSON.stringify({ error: { code: reply.error?.code, message: reply.error?.message } })}\n\n`,
    );
  }
  if (reply.fault === 'broken_event') response.write('data: {"id":');
  response.end(`${event({ finish_reason, delta: { role: 'assistant', content: '' } }, { usage })}data: [DONE]\n\n`);
}

function* deltasOf(reply: Reply, calls, streamArguments, asThought = (text) => ({ reasoning_content: text })) {
  const size = reply.chunkChars ?? 12;
  for (const piece of pieces(reply.thought, size)) yield { role: 'assistant', ...asThought(piece) };
  for (const piece of pieces(reply.text, size)) yield { role: 'assistant', content: piece };
  for (const [index, call] of calls.entries()) {
    const text = call.function.arguments;
    const [first = '', ...rest] = streamArguments ? pieces(text, Math.max(size, text.length >> 6)) : [text];
    yield { tool_calls: [{ ...call, index, function: { name: call.function.name, arguments: first } }] };
    for (const piece of rest) yield { tool_calls: [{ index, type: 'function', function: { arguments: piece } }] };
  }
}

function pieces(text = '', size: number) {
  return text.match(new RegExp(`[^]{1,${size}}`, 'gu')) ?? [];
}

function usageOf(reply: Reply, calls, { promptTokens, cachedTokens }) {
  const tokens = (text = '') => Math.ceil(Buffer.byteLength(text) / 4);
  const reasoning_tokens = tokens(reply.thought);
  const completion_tokens =
    reasoning_tokens + tokens(reply.text) + tokens(calls.map((call) => call.function.arguments).join(''));
  return {
    prompt_tokens: promptTokens,
    completion_tokens,
    total_tokens: promptTokens + completion_tokens,
    prompt_tokens_details: { cached_tokens: cachedTokens },
    completion_tokens_details: { reasoning_tokens },
  };
}
