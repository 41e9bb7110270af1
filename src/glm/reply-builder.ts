import { t } from '@vscode/l10n';
import type { Endpoint } from './endpoint.ts';
import { describeFailure } from './failures.ts';
import { countOf, type Row, rowOf, rowsOf, textOf } from './json.ts';
import { readFailure } from './read-failure.ts';
import { ServiceError } from './service-error.ts';
import { ThoughtBuilder } from './thought-builder.ts';
import type { RawCall, Reply, ReplyListener, TokenUsage } from './wire.ts';

/** Any other reason is a normal end. */
const FINISHES: Record<string, Reply['finish'] | 'failed' | 'overflow'> = {
  length: 'length',
  max_tokens: 'length',
  model_length: 'length',
  sensitive: 'filtered',
  content_filter: 'filtered',
  error: 'failed',
  abort: 'failed',
  network_error: 'failed',
  insufficient_system_resource: 'failed',
  model_context_window_exceeded: 'overflow',
};

interface CallDelta {
  index?: number;
  id?: string | null;
  function?: { name?: string | null; arguments?: unknown };
}

/** Adds up the chunks of one reply, and throws the failures that arrive under HTTP 200. */
export class ReplyBuilder {
  readonly #model: string;
  readonly #listener: ReplyListener | undefined;
  readonly #calls: RawCall[] = [];
  readonly #callAtIndex = new Map<number | undefined, RawCall>();
  readonly #apiKey: string | undefined;
  readonly #currency: string | undefined;
  readonly #thought = new ThoughtBuilder();
  #text = '';
  #finish: string | undefined;
  #usage: TokenUsage | undefined;
  #cost: TokenUsage['cost'];
  #answeredBy = '';

  constructor(model: string, listener?: ReplyListener, endpoint?: Endpoint) {
    this.#apiKey = endpoint?.apiKey;
    this.#currency = endpoint?.host.currency;
    this.#model = model;
    this.#listener = listener;
  }

  add(json: string): void {
    const chunk = parseChunk(json);
    const [choice = {}] = rowsOf(chunk.choices);
    const failed = chunk.error || chunk.success === false || chunk.object === 'error' ? chunk : choice.error && choice;
    if (failed) throw describeFailure(readFailure(failed, this.#apiKey), this.#model);
    this.#usage = readUsage(chunk) ?? this.#usage;
    this.#cost = readCost(chunk, this.#currency) ?? this.#cost;
    this.#answeredBy ||= textOf(chunk.model);
    this.#finish = textOf(choice.finish_reason) || this.#finish;

    const delta = rowOf(choice.delta ?? choice.message);
    this.#showThought(this.#thought.addFields(delta));
    this.#addContent(delta.content);
    this.#addContent(delta.refusal);
    for (const call of rowsOf(delta.tool_calls)) this.#addCall(call);
  }

  /** Text, or a list of text and thinking parts. */
  #addContent(content: unknown): void {
    if (content && typeof content === 'string') {
      this.#text += content;
      this.#listener?.text(content);
    }
    if (!Array.isArray(content)) return;
    for (const item of content) {
      const part = rowOf(item);
      if (part.type === 'thinking' || part.type === 'reasoning') {
        const inner = part.thinking ?? part.reasoning ?? part.text;
        const pieces = rowsOf(inner).map((piece) => textOf(piece.text));
        this.#showThought(this.#thought.add(textOf(inner) || pieces.join(''), 'parts'));
      } else {
        this.#addContent(textOf(item) || textOf(part.text ?? part.refusal));
      }
    }
  }

  #showThought(delta: string): void {
    if (delta) this.#listener?.thought(delta);
  }

  #addCall(delta: CallDelta): void {
    const name = delta.function?.name ?? '';
    let call = this.#callAtIndex.get(delta.index);
    // Some models give every call the same index, so a new id or a name after whole arguments also begins one.
    const another = delta.id && call?.id ? delta.id !== call.id : name !== '' && call?.arguments.endsWith('}');
    if (!call || another) {
      call = { id: '', name: '', arguments: '' };
      this.#calls.push(call);
      this.#callAtIndex.set(delta.index, call);
    }
    const piece = delta.function?.arguments ?? '';
    call.id ||= delta.id ?? '';
    call.arguments += typeof piece === 'string' ? piece : JSON.stringify(piece);
    call.name ||= name ?? '';
    if (call.name) this.#listener?.call(call, this.#calls.indexOf(call));
  }

  finish(): Reply {
    if (!this.#finish) throw new ServiceError('transient', t('The reply ended early.'));
    const finish = Object.hasOwn(FINISHES, this.#finish) ? FINISHES[this.#finish]! : 'stop';
    if (finish === 'failed') throw describeFailure({ code: 1234 }, this.#model);
    if (finish === 'overflow') throw describeFailure({ code: 1261 }, this.#model);
    const usage = this.#usage && this.#cost ? { ...this.#usage, cost: this.#cost } : this.#usage;
    const model = this.#answeredBy || this.#model;
    return { model, thought: this.#thought.reasoning, text: this.#text, calls: this.#calls, finish, usage };
  }
}

function readUsage(chunk: Row): TokenUsage | undefined {
  const usage = rowOf(chunk.usage ?? rowOf(chunk.x_groq).usage);
  const input = countOf(usage.prompt_tokens);
  if (!input) return undefined;
  const cached = countOf(
    rowOf(usage.prompt_tokens_details).cached_tokens,
    usage.prompt_cache_hit_tokens,
    usage.cache_read_input_tokens,
    rowOf(chunk.timings).cache_n,
  );
  return {
    input,
    cached: cached ?? 0,
    output: countOf(usage.completion_tokens) ?? 0,
    thought: countOf(rowOf(usage.completion_tokens_details).reasoning_tokens, usage.reasoning_tokens) ?? 0,
  };
}

/** Only a figure whose unit is known: the host's currency, or one that the field names. */
function readCost(chunk: Row, currency: string | undefined): TokenUsage['cost'] {
  const { cost, is_byok: hasOwnKey, cost_details: details } = rowOf(chunk.usage);
  if (currency && (cost === 0 || countOf(cost))) {
    // With the user's own key at the provider, `cost` is only the router's fee.
    const upstream = hasOwnKey === true ? countOf(rowOf(details).upstream_inference_cost) : 0;
    return upstream === undefined ? undefined : { amount: Number(cost) + upstream, unit: currency, estimated: false };
  }
  const amount = countOf(rowOf(chunk.cost).usd);
  return amount ? { amount, unit: 'USD', estimated: false } : undefined;
}

function parseChunk(json: string): Row {
  try {
    const chunk: unknown = JSON.parse(json);
    if (typeof chunk === 'object' && chunk !== null) return rowOf(chunk);
  } catch {
    // Reported below, without the text: it may hold the user's code.
  }
  throw new ServiceError('transient', t('The reply arrived damaged.'));
}
