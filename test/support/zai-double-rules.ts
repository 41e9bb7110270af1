/** What the service refuses. The double is strict wherever the real answer is unknown. */

const MODELS = {
  'glm-5.4': { images: true, forced: true, planOnly: true },
  'glm-5.3': { forced: true },
  'glm-5.3-flash': { images: true, forced: true },
  'glm-5.3-flashx': { images: true, forced: true, notOnPlan: true },
  'glm-5.2': {},
  'glm-5.1': {},
  'glm-5-turbo': {},
  'glm-4.7': {},
  'glm-4.5-air': { maxOutput: 98_304 },
  'glm-5v-turbo': { images: true, notOnPlan: true },
  'glm-4.6v': { images: true, maxOutput: 32_768 },
};
const ZAI_FIELDS = ['thinking', 'tool_stream', 'reasoning_effort'];
const ILLEGAL = 'The messages parameter is illegal. Please check the documentation.';
const INVALID = 'Invalid API parameter, please check the documentation.';

const refuse = (code, message, status = 400) => ({ status, code, message });

/** Four bytes to a token, and a flat price for a picture. */
export function countTokens(body) {
  let pictures = 0;
  const text = JSON.stringify([body.messages, body.tools], (key, value) =>
    key === 'image_url' || key === 'video_url' ? void pictures++ : value,
  );
  return Math.ceil(Buffer.byteLength(text) / 4) + pictures * 1000;
}

export function findRefusal(body, { plan, contextTokens, plainOpenAi, extraModels, anyTools }) {
  const model = MODELS[body.model] ?? (extraModels.includes(body.model) ? {} : undefined);
  if (!model || (model.planOnly && !plan)) return refuse('1211', 'Unknown Model, please check the model code.');
  if (model.notOnPlan && plan) return refuse('1311', 'Your plan does not include this model.', 429);
  if (plainOpenAi) {
    const field =
      ZAI_FIELDS.find((name) => name in body) ??
      (body.messages.some((message) => 'reasoning_content' in message) && 'reasoning_content');
    if (field) return refuse(null, `Unrecognized request argument supplied: ${field}`);
  }
  return (
    checkOptions(body, model, plan) ??
    checkTools(anyTools ? [] : (body.tools ?? [])) ??
    checkMessages(body.messages, model) ??
    checkPairs(body.messages) ??
    (countTokens(body) > contextTokens ? refuse('1261', 'Prompt too long') : undefined)
  );
}

/** What every host asks of a conversation. */
export function findMalformed(body) {
  return (
    checkTools(body.tools ?? []) ??
    checkMessages(body.messages, { images: true, thinkingParts: true }) ??
    checkPairs(body.messages)
  );
}

function checkOptions(body, model, plan) {
  const efforts = plan ? ['none', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max'] : ['low', 'high', 'max'];
  if (model.forced && !plan && body.thinking?.type === 'disabled') {
    return refuse('1210', 'This model always engages in thinking and cannot be disabled; please use low, high, or max');
  }
  if ('reasoning_effort' in body && !efforts.includes(body.reasoning_effort)) return refuse('1210', INVALID);
  if ('max_tokens' in body && !(body.max_tokens >= 1 && body.max_tokens <= (model.maxOutput ?? 131_072))) {
    return refuse('1210', `${INVALID} (max_tokens)`);
  }
  if (body.temperature < 0 || body.temperature > 1) return refuse('1210', `${INVALID} (temperature)`);
}

function checkTools(tools) {
  if (tools.length > 128) return refuse('1210', `${INVALID} (more than 128 tools)`);
  const names = new Set();
  for (const { function: tool } of tools) {
    const wellFormed = /^[a-zA-Z0-9_-]{1,64}$/.test(tool.name) && tool.description && tool.parameters;
    if (!wellFormed || names.has(tool.name)) return refuse('1214', `${INVALID} (tool ${tool.name})`);
    names.add(tool.name);
  }
}

function checkMessages(messages, model) {
  if (!messages?.some((message) => message.role === 'user')) return refuse('1214', ILLEGAL);
  for (const message of messages) {
    if (!['system', 'user', 'assistant', 'tool'].includes(message.role)) {
      return refuse('1214', 'Incorrect role information');
    }
    const parts = Array.isArray(message.content) ? message.content : [];
    const isPlain = ({ type }) => type === 'text' || (type === 'thinking' && model.thinkingParts);
    if (!parts.every(isPlain) && !(model.images && message.role === 'user')) {
      return refuse('1210', "messages.content.type is invalid, allowed values: ['text']");
    }
    if (!message.content?.length && !message.tool_calls?.length) return refuse('1214', `${ILLEGAL} (empty message)`);
    const texts = [message.content, message.reasoning_content, ...parts.map((part) => part.text)];
    for (const call of message.tool_calls ?? []) {
      if (!isJsonObject(call.function.arguments)) return refuse('1210', `${INVALID} (arguments)`);
      if (!/^[a-zA-Z0-9_-]{1,64}$/.test(call.function.name)) return refuse('1214', `${ILLEGAL} (call name)`);
      texts.push(call.function.arguments);
    }
    if (texts.some((text) => typeof text === 'string' && !text.isWellFormed())) {
      return refuse('1214', `${ILLEGAL} (lone surrogate)`);
    }
  }
}

function checkPairs(messages) {
  const used = new Set();
  const open = new Set();
  for (const message of messages) {
    if (message.role === 'tool') {
      if (!open.delete(message.tool_call_id)) return refuse('1214', `${ILLEGAL} (result without a call)`);
      continue;
    }
    if (open.size > 0) break;
    for (const { id } of message.tool_calls ?? []) {
      if (!id || used.has(id)) return refuse('1214', `${ILLEGAL} (missing or repeated call id)`);
      used.add(id);
      open.add(id);
    }
  }
  if (open.size > 0) return refuse('1214', `${ILLEGAL} (call without a result)`);
}

function isJsonObject(text) {
  try {
    return JSON.parse(text).constructor === Object;
  } catch {
    return false;
  }
}
