import type { Concessions } from './concessions.ts';
import type { Endpoint } from './endpoint.ts';
import { type Effort, type Model, nearestEffort } from './models.ts';
import type { Message, Reasoning, ReasoningForm, ToolDefinition } from './wire.ts';

/** Hosts refuse a message with no content, and a thought alone is none. */
const CUT_OFF = '(My reasoning reached the output limit.)';
const MIN_REPLY_TOKENS = 1024;

export interface ChatRequest {
  model: Model;
  effort: Effort;
  messages: Message[];
  tools?: ToolDefinition[];
  maxTokens?: number;
}

export interface RequestBody {
  body: Record<string, unknown>;
  /** The names of what it could do without. */
  optional: string[];
}

/** The model's maximum, within the room that a request of this size leaves. Without it a host's default holds. */
export function replyTokens(model: Model, requestTokens: number, wanted = Infinity): number {
  const room = Math.floor(model.contextTokens * 0.98 - requestTokens);
  return Math.min(wanted, model.maxOutputTokens, Math.max(MIN_REPLY_TOKENS, room));
}

/** Names who wrote a piece of reasoning. Only the same model on the same host can read all of it. */
export function sourceOf({ origin }: Endpoint, model: Model): string {
  return `${origin} ${model.id}`;
}

/** The request in this host's dialect. Messages come last, so that a request extends the one before. */
export function requestBody(endpoint: Endpoint, request: ChatRequest, concessions: Concessions): RequestBody {
  const { host } = endpoint;
  const { model, tools = [], maxTokens } = request;
  const { dropped } = concessions;
  const effort = nearestEffort(model, request.effort);
  const graded = model.efforts.includes('max') || model.efforts.includes('low');
  const wanted = {
    stream_options: { include_usage: true },
    ...(maxTokens ? { max_tokens: Math.min(maxTokens, concessions.maxTokens ?? Infinity) } : {}),
    ...(effort ? host.effortFields(effort, graded, model.effortNames?.[effort]) : {}),
    ...(effort && tools.length > 0 ? host.toolFields : {}),
  };
  const fields = Object.fromEntries(Object.entries(wanted).filter(([name]) => !dropped.includes(name)));
  const optional = new Set(Object.keys(fields));

  const formOf = ({ source, form }: Reasoning): ReasoningForm | undefined => {
    const isOwn = source === sourceOf(endpoint, model);
    if (!isOwn && !model.family) return undefined;
    const chosen = isOwn && form && !host.unread?.includes(form) ? form : host.reasoning;
    return dropped.includes(chosen) ? undefined : chosen;
  };
  const messages = request.messages.map((message) => {
    if (message.role !== 'assistant') return message;
    const { role, content, thought, tool_calls: calls } = message;
    const form = thought && formOf(thought);
    // Where the thought cannot go as a thought, it goes as text: the model is about to be asked to go on from it.
    const text = content || (calls ? '' : form ? CUT_OFF : thought?.text || CUT_OFF);
    if (form && form !== 'tags') optional.add(form);
    return { role, content: text, ...(form ? reasoningFields(form, thought, text) : {}), tool_calls: calls };
  });

  const body = {
    model: model.id,
    stream: true,
    ...fields,
    ...(tools.length > 0 ? { tools: tools.map((tool) => ({ type: 'function', function: tool })) } : {}),
    messages,
  };
  return { body, optional: [...optional] };
}

function reasoningFields(form: ReasoningForm, { text, details }: Reasoning, content: string): Record<string, unknown> {
  if (form === 'reasoning_details') return { reasoning_details: details };
  if (!text) return {};
  if (form === 'tags') return { content: `<think>${text}</think>${content}` };
  if (form !== 'parts') return { [form]: text };
  const thinking = { type: 'thinking', thinking: [{ type: 'text', text }] };
  return { content: content ? [thinking, { type: 'text', text: content }] : [thinking] };
}
