import { type Effort, type Model, nearestEffort } from './models.ts';
import type { Message, ToolDefinition } from './wire.ts';

export interface ChatRequest {
  model: Model;
  effort: Effort;
  messages: Message[];
  tools?: ToolDefinition[];
  maxTokens?: number;
}

/** `plain` leaves out every field that only Z.AI knows. Messages come last, so that a request extends the one before. */
export function requestBody(request: ChatRequest, plain: boolean): Record<string, unknown> {
  const { model, tools = [], maxTokens } = request;
  return {
    model: model.id,
    stream: true,
    stream_options: { include_usage: true },
    ...(maxTokens ? { max_tokens: Math.min(maxTokens, model.maxOutputTokens) } : {}),
    ...(plain ? {} : zaiFields(request)),
    ...(tools.length > 0 ? { tools: tools.map((tool) => ({ type: 'function', function: tool })) } : {}),
    messages: plain ? request.messages.map(withoutReasoning) : request.messages,
  };
}

function zaiFields({ model, effort: wanted, tools }: ChatRequest): Record<string, unknown> {
  const effort = nearestEffort(model, wanted);
  return {
    // Dropping earlier reasoning would change the prefix and lose the cache.
    thinking: effort === 'off' ? { type: 'disabled' } : { type: 'enabled', clear_thinking: false },
    ...(effort !== 'off' && model.efforts.includes('max') ? { reasoning_effort: effort } : {}),
    ...(tools?.length ? { tool_stream: true } : {}),
  };
}

function withoutReasoning(message: Message): Message {
  return message.role === 'assistant' ? { ...message, reasoning_content: undefined } : message;
}
