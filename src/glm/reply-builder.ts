import { t } from '@vscode/l10n';
import { describeFailure } from './failures.ts';
import { ServiceError } from './service-error.ts';
import type { RawCall, Reply, ReplyListener, TokenUsage } from './wire.ts';

interface CallDelta {
  index?: number;
  id?: string | null;
  function?: { name?: string | null; arguments?: unknown };
}

interface Delta {
  content?: unknown;
  reasoning_content?: unknown;
  reasoning?: unknown;
  tool_calls?: CallDelta[] | null;
}

interface Chunk {
  choices?: { delta?: Delta; message?: Delta; finish_reason?: string | null }[];
  usage?: {
    prompt_tokens?: number;
    completion_tokens?: number;
    prompt_tokens_details?: { cached_tokens?: number };
    completion_tokens_details?: { reasoning_tokens?: number };
  } | null;
  error?: { code?: unknown; message?: unknown } | string;
  success?: boolean;
  code?: unknown;
  msg?: unknown;
}

/** Adds up the chunks of one reply, and throws the failures that arrive under HTTP 200. */
export class ReplyBuilder {
  readonly #model: string;
  readonly #listener: ReplyListener | undefined;
  readonly #calls: RawCall[] = [];
  readonly #callAtIndex = new Map<number | undefined, RawCall>();
  #thought = '';
  #text = '';
  #finish: string | undefined;
  #usage: TokenUsage | undefined;

  constructor(model: string, listener?: ReplyListener) {
    this.#model = model;
    this.#listener = listener;
  }

  add(json: string): void {
    const chunk = parseChunk(json);
    if (chunk.error || chunk.success === false) {
      const failure =
        typeof chunk.error === 'object' ? chunk.error : { code: chunk.code, message: chunk.error ?? chunk.msg };
      throw describeFailure(failure, this.#model);
    }
    if (chunk.usage?.prompt_tokens) {
      this.#usage = {
        input: chunk.usage.prompt_tokens,
        cached: chunk.usage.prompt_tokens_details?.cached_tokens ?? 0,
        output: chunk.usage.completion_tokens ?? 0,
        thought: chunk.usage.completion_tokens_details?.reasoning_tokens ?? 0,
      };
    }
    const choice = chunk.choices?.[0];
    if (choice?.finish_reason) this.#finish = choice.finish_reason;
    const delta = choice?.delta ?? choice?.message;
    if (!delta) return;

    const thought = delta.reasoning_content ?? delta.reasoning;
    if (thought && typeof thought === 'string') {
      this.#thought += thought;
      this.#listener?.thought(thought);
    }
    if (delta.content && typeof delta.content === 'string') {
      this.#text += delta.content;
      this.#listener?.text(delta.content);
    }
    if (Array.isArray(delta.tool_calls)) for (const call of delta.tool_calls) this.#addCall(call);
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
    if (this.#finish === 'network_error') throw describeFailure({ code: 1234 }, this.#model);
    if (this.#finish === 'model_context_window_exceeded') throw describeFailure({ code: 1261 }, this.#model);
    const filtered = this.#finish === 'sensitive' || this.#finish === 'content_filter';
    return {
      thought: this.#thought,
      text: this.#text,
      calls: this.#calls,
      finish: filtered ? 'filtered' : this.#finish === 'length' ? 'length' : 'stop',
      usage: this.#usage,
    };
  }
}

function parseChunk(json: string): Chunk {
  try {
    const chunk: unknown = JSON.parse(json);
    if (typeof chunk === 'object' && chunk !== null) return chunk;
  } catch {
    // Reported below, without the text: it may hold the user's code.
  }
  throw new ServiceError('transient', t('The reply arrived damaged.'));
}
