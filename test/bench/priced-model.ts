import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { type Reply, sendError, sendReply } from '../support/zai-double-replies.ts';

/** Credits for 10,000 tokens of glm-5.3 in the plan's peak hours. */
const RATES = { input: 6.9, cached: 1.7, output: 24 };
const BYTES_PER_TOKEN = 4;

/** What one request cost. `input` leaves out what the cache covered. */
export interface Charge {
  input: number;
  cached: number;
  output: number;
}

export const creditsOf = (charges: Charge[]) =>
  charges.reduce(
    (sum, each) => sum + each.input * RATES.input + each.cached * RATES.cached + each.output * RATES.output,
    0,
  ) / 10_000;

/** A model on loopback that charges each request. Its cache holds every beginning that it was ever sent, by whole messages. */
export async function startPricedModel(contextTokens: number, answer: (body) => Reply) {
  const cache = new Set<string>();
  const charges: Charge[] = [];
  const server = createServer(async (request, response) => {
    if (!request.url.endsWith('/chat/completions')) return sendError(response, { status: 404 });
    const body = JSON.parse(await text(request));
    const { tokens, cached, prefixes } = measure(body, cache);
    if (tokens > contextTokens) return sendError(response, { status: 400, code: '1261', message: 'Prompt too long' });
    for (const prefix of prefixes) cache.add(prefix);
    const reply = answer(body);
    const written = [reply.thought, reply.text, ...(reply.calls ?? []).map(({ args }) => JSON.stringify(args))];
    charges.push({ input: tokens - cached, cached, output: tokensOf(written.join('')) });
    await sendReply(response, body, { ...reply, chunkChars: 1000 }, { promptTokens: tokens, cachedTokens: cached });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    baseUrl: `http://127.0.0.1:${server.address().port}/v1`,
    charges,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}

function measure({ model, tools = [], messages }, cache: Set<string>) {
  const hash = createHash('sha1').update(model);
  const prefixes: string[] = [];
  let [tokens, cached] = [0, 0];
  for (const part of [JSON.stringify(tools), ...messages.map(asRead)]) {
    tokens += tokensOf(part);
    prefixes.push(hash.update(part).copy().digest('base64'));
    if (cache.has(prefixes.at(-1))) cached = tokens;
  }
  return { tokens, cached, prefixes };
}

/** A message as the model reads it, so that no agent pays for how it spells its JSON. */
function asRead({ role, content, reasoning_content = '', tool_calls = [] }) {
  const calls = tool_calls.map((call) => call.function.name + call.function.arguments);
  return [role, reasoning_content, textOf(content), ...calls].join('\n');
}

export const textOf = (content) =>
  Array.isArray(content) ? content.map((part) => part.text).join('') : (content ?? '');

const tokensOf = (part: string) => Math.ceil(Buffer.byteLength(part) / BYTES_PER_TOKEN);
