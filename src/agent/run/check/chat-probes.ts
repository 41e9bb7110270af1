import { randomInt } from 'node:crypto';
import { t } from '@vscode/l10n';
import type { Endpoint } from '../../../glm/endpoint.ts';
import type { Model } from '../../../glm/models.ts';
import { replyTokens, sourceOf } from '../../../glm/request-body.ts';
import type { Message, Reply, ToolDefinition } from '../../../glm/wire.ts';
import { newCallId, repairCall } from '../../repair/calls.ts';
import { findLeakedCalls } from '../../repair/leaked-calls.ts';
import type { Models } from '../models.ts';
import { failed, type Finding, limited, ok, skipped } from './report.ts';

/** Room for a short thought, and a bound on what the check can cost. */
export const MAX_PROBE_TOKENS = 4096;
const REQUEST_TOKENS = 2000;
const TOOL: ToolDefinition = {
  name: 'read_note',
  description: 'Read a note by its name.',
  parameters: { type: 'object', properties: { name: { type: 'string' } }, required: ['name'] },
};
/** Hosts cache nothing of a prompt below about a thousand tokens. */
const PADDED_SYSTEM = [
  'This is a connection check. Do as the user asks, briefly. The lines below only give the prompt some length.',
  ...Array.from({ length: 110 }, (_, line) => `Line ${line + 1} of the filler has no meaning.`),
].join('\n');

/** Three small requests, sent as a chat sends them. Each method reads what the ones before it left. */
export class ChatProbes {
  readonly #models: Models;
  readonly #endpoint: Endpoint;
  readonly #model: Model;
  readonly #signal: AbortSignal;
  readonly #replies: Reply[] = [];
  readonly #secret = String(randomInt(1000, 10_000));
  /** The conversation up to the tool's result, once the model has made its call. */
  #answeredCall: Message[] | undefined;

  constructor(models: Models, endpoint: Endpoint, model: Model, signal: AbortSignal) {
    this.#models = models;
    this.#endpoint = endpoint;
    this.#model = model;
    this.#signal = signal;
  }

  async streaming(): Promise<Finding> {
    const content = 'Work out 17 times 23, then count from 1 to 15 on one line.';
    const { reply, pieces, firstMs } = await this.#ask([{ role: 'user', content }]);
    if (pieces === 0) return failed(t('The model gave an empty reply. Retry, or choose another model.'));
    if (pieces === 1) return limited(t('The reply came in one piece. Turn off buffering in the proxy or gateway.'));
    const sentence = t('The reply came in {0} pieces, the first after {1} s.', pieces, (firstMs / 1000).toFixed(1));
    return reply.usage ? ok(sentence) : limited(`${sentence} ${t('It had no token counts, so sizes are estimated.')}`);
  }

  reasoning(): Finding {
    const form = this.#replies
      .map((reply) => reply.thought.form ?? (reply.text.includes('</think>') && 'tags'))
      .find(Boolean);
    if (form) return ok(t('It arrives, in the form "{0}".', form));
    if (this.#model.efforts.length === 0) return skipped(t('This model is not known to think.'));
    return limited(t('None arrived. On a server of your own, turn on its reasoning parser.'));
  }

  async toolCall(): Promise<Finding> {
    const messages: Message[] = [
      { role: 'system', content: PADDED_SYSTEM },
      { role: 'user', content: 'Call read_note with the name "door", then tell me the number in that note.' },
    ];
    const { reply } = await this.#ask(messages, [TOOL]);
    const leaked = findLeakedCalls(reply.text.trim() || reply.thought.text, (name) => name === TOOL.name);
    const [raw] = reply.calls.length > 0 ? reply.calls : (leaked?.calls ?? []);
    const next = t('On a server of your own, turn on its tool call parser. Otherwise choose another model.');
    if (!raw) return failed(`${t('The model made no call.')} ${next}`);
    const call = repairCall(raw, newCallId(raw.id, new Set()), [TOOL]);
    if (call.problem) return failed(`${t('The call was malformed.')} ${next}`);
    this.#answeredCall = [
      ...messages,
      {
        role: 'assistant',
        content: reply.calls.length > 0 ? reply.text : '',
        thought: reply.thought.form && { ...reply.thought, source: sourceOf(this.#endpoint, this.#model) },
        tool_calls: [{ id: call.id, type: 'function', function: { name: call.name, arguments: call.arguments } }],
      },
      { role: 'tool', tool_call_id: call.id, content: `The number is ${this.#secret}.` },
    ];
    return reply.calls.length > 0
      ? ok(t('The model called the tool.'))
      : limited(`${t('The call came as text.')} ${next}`);
  }

  async followUp(): Promise<Finding> {
    const { reply } = await this.#ask(this.#answeredCall ?? [], [TOOL]);
    if (reply.text.includes(this.#secret)) return ok(t('The model read the result.'));
    return limited(t("The answer lacks the tool's result. Check the server's chat template, or choose another model."));
  }

  cache(): Finding {
    const usage = this.#replies.at(-1)?.usage;
    if (usage?.cached)
      return ok(t('{0}% of the follow-up was cached.', Math.round((100 * usage.cached) / usage.input)));
    return limited(t('The host reported no cached tokens. If that lasts, long chats cost more: see /usage in a chat.'));
  }

  async #ask(
    messages: Message[],
    tools?: ToolDefinition[],
  ): Promise<{ reply: Reply; pieces: number; firstMs: number }> {
    const model = this.#model;
    const start = Date.now();
    const heard = { pieces: 0, firstMs: 0 };
    const hear = (): void => {
      if (heard.pieces === 0) heard.firstMs = Date.now() - start;
      heard.pieces++;
    };
    const maxTokens = replyTokens(model, REQUEST_TOKENS, MAX_PROBE_TOKENS);
    const reply = await this.#models.reply(
      this.#endpoint,
      { model, effort: 'low', messages, tools, maxTokens },
      { signal: this.#signal, listener: { thought: hear, text: hear, call: hear }, onRetry: () => (heard.pieces = 0) },
    );
    this.#replies.push(reply);
    return { reply, ...heard };
  }
}
