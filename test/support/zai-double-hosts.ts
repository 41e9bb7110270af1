/** The habits of the other servers that serve GLM, as their documentation and source describe them. */

const PLAIN_FIELDS = ['model', 'stream', 'stream_options', 'max_tokens', 'tools', 'messages'];
const error = (status, message, rest = {}) => ({
  status,
  message,
  body: { error: { message, code: status, ...rest } },
});
const bareError = (message) => ({ status: 400, message, body: { object: 'error', message, code: 400 } });

const reasoningContent = (text) => ({ reasoning_content: text });
const reasoning = (text) => ({ reasoning: text });

export const HOSTS = {
  openrouter: {
    path: '/api/v1',
    publicList: true,
    fields: ['reasoning'],
    reads: ['reasoning', 'reasoning_details'],
    thought: (text) => ({ reasoning: text, reasoning_details: [{ type: 'reasoning.text', text, index: 0 }] }),
    row: (id, context) => ({
      id,
      context_length: context,
      top_provider: { context_length: context, max_completion_tokens: 40_000 },
      architecture: { input_modalities: /flash/.test(id) ? ['text', 'image'] : ['text'] },
      supported_parameters: ['tools', 'reasoning'],
    }),
    unknownModel: (id) => error(400, `${id} is not a valid model ID`),
    tooLong: (_input, _output, context) =>
      error(400, 'Provider returned error', {
        metadata: { raw: JSON.stringify({ error: { message: `Range of input length should be [1, ${context}]` } }) },
      }),
  },
  vllm: {
    fields: ['chat_template_kwargs'],
    reads: ['reasoning'],
    thought: reasoning,
    countsOutput: true,
    row: (id, context) => ({ id, owned_by: 'vllm', max_model_len: context }),
    unknownModel: (id) => error(404, `The model \`${id}\` does not exist.`),
    tooLong: (input, output, context) =>
      bareError(
        `This model's maximum context length is ${context} tokens. However, you requested ${input + output} tokens (${input} in the messages, ${output} in the completion).`,
      ),
  },
  sglang: {
    fields: ['chat_template_kwargs'],
    reads: ['reasoning_content'],
    thought: reasoningContent,
    countsOutput: true,
    row: (id, context) => ({ id, owned_by: 'sglang', max_model_len: context }),
    unknownModel: (id) => error(404, `The model '${id}' does not exist`),
    tooLong: (input, output, context) =>
      bareError(
        `Requested token count exceeds the model's maximum context length of ${context} tokens: ${input} tokens from the input messages and ${output} tokens for the completion.`,
      ),
  },
  llamacpp: {
    fields: ['chat_template_kwargs'],
    reads: ['reasoning_content'],
    thought: reasoningContent,
    row: (id, context) => ({ id, owned_by: 'llamacpp', meta: { n_ctx: context, n_ctx_train: 202_752 } }),
    unknownModel: (id) => error(400, `model '${id}' not found`),
    tooLong: (input, _output, context) =>
      error(400, `request (${input} tokens) exceeds the available context size (${context} tokens)`),
  },
  ollama: {
    fields: ['reasoning_effort'],
    reads: ['reasoning'],
    thought: reasoning,
    row: (id) => ({ id, owned_by: 'library' }),
    details: { path: '/api/ps', of: (ids, size) => ({ models: ids.map((name) => ({ name, context_length: size })) }) },
    unknownModel: (id) => error(404, `model "${id}" not found, try pulling it first`),
    tooLong: () => error(400, 'the input length exceeds the context length'),
  },
  lmstudio: {
    fields: ['reasoning_effort'],
    reads: ['reasoning_content'],
    thought: reasoningContent,
    row: (id) => ({ id, owned_by: 'organization_owner' }),
    details: {
      path: '/api/v0/models',
      of: (ids, size) => ({
        data: ids.map((id) => ({ id, type: 'llm', max_context_length: 202_752, loaded_context_length: size })),
      }),
    },
    unknownModel: (id) => error(400, `Invalid model identifier "${id}".`),
    tooLong: (_input, _output, context) =>
      error(400, `The model is loaded with context length of only ${context} tokens`),
  },
};

export type HostName = keyof typeof HOSTS;

/** Stricter than the real servers, most of which ignore a field that they do not know: that would hide a mistake. */
export function findHostRefusal(host, body, { ids, inputTokens, contextTokens }) {
  if (!ids.includes(body.model)) return host.unknownModel(body.model);
  const forms = ['reasoning', 'reasoning_content', 'reasoning_details'].filter((form) => !host.reads.includes(form));
  const foreign =
    Object.keys(body).find((name) => !PLAIN_FIELDS.includes(name) && !host.fields.includes(name)) ??
    forms.find((form) => body.messages.some((message) => form in message));
  if (foreign) return error(400, `Unrecognized field: ${foreign}`);
  const output = body.max_tokens ?? 0;
  const needed = inputTokens + (host.countsOutput ? output : 0);
  return needed > contextTokens ? host.tooLong(inputTokens, output, contextTokens) : undefined;
}
