/** The shapes that go to and come from the chat API. */

export type ContentPart =
  | { type: 'text'; text: string }
  | { type: 'image_url'; image_url: { url: string } }
  | { type: 'video_url'; video_url: { url: string } };

export interface WireCall {
  id: string;
  type: 'function';
  function: { name: string; arguments: string };
}

/** A field of the message, `<think>` tags in its text, or a part of its content. */
export const REASONING_FORMS = ['reasoning_content', 'reasoning', 'reasoning_details', 'tags', 'parts'] as const;
export type ReasoningForm = (typeof REASONING_FORMS)[number];

export interface Reasoning {
  text: string;
  form?: ReasoningForm;
  /** With `reasoning_details`, the blocks as they came. Some are signed or encrypted. */
  details?: Record<string, unknown>[];
  /** From `sourceOf`. */
  source?: string;
}

/** As on the wire, but for `thought`, which each host takes in its own form. */
export type Message =
  | { role: 'system'; content: string }
  | { role: 'user'; content: string | ContentPart[] }
  | { role: 'assistant'; content: string; thought?: Reasoning; tool_calls?: WireCall[] }
  | { role: 'tool'; tool_call_id: string; content: string };

export interface ToolDefinition {
  name: string;
  description: string;
  parameters: Record<string, unknown>;
}

export interface TokenUsage {
  input: number;
  cached: number;
  output: number;
  thought: number;
  cost?: { amount: number; unit: string; estimated: boolean };
}

/** A call exactly as the model sent it. */
export interface RawCall {
  id: string;
  name: string;
  arguments: string;
}

export interface Reply {
  /** The one that answered. Z.AI gives requests for an old model to a newer one. */
  model: string;
  thought: Reasoning;
  text: string;
  calls: RawCall[];
  finish: 'stop' | 'length' | 'filtered';
  usage: TokenUsage | undefined;
}

export interface ReplyListener {
  thought(delta: string): void;
  text(delta: string): void;
  /** A call has begun or grown; its arguments may still be streaming. */
  call(call: RawCall, index: number): void;
}
