import type { Effort } from './models.ts';
import type { ReasoningForm } from './wire.ts';

/** How one kind of server differs from the others. No other file asks which kind it is talking to. */
export interface Host {
  id: string;
  name: string;
  /** It is known by its address, else by `owned_by` in its model list, else by its usual port. */
  origins?: string[];
  owners?: string[];
  port?: string;
  needsKey?: boolean;
  /** Beside the base URL, a path that checks the key, where the model list is public. */
  keyPath?: string;
  /** Where its chat API is, if that is always the same. */
  apiPath?: string;
  /** At the origin, a path that says more of each model than the list does. */
  detailsPath?: string;
  /** It cuts a request that is too long without a word, and tells a model's context only once it has loaded it. */
  cutsInSilence?: boolean;
  /** The currency of `usage.cost` in its replies. */
  currency?: string;
  /** Its list lags behind what it serves, so our own table is offered too. */
  listLags?: boolean;
  /** It has Z.AI's web search, web reader and quota monitor. */
  services?: boolean;
  /** The form in which it reads reasoning that another host or model wrote. */
  reasoning: ReasoningForm;
  /** Forms that it does not take back, even if it sent them. */
  unread?: ReasoningForm[];
  /** It has no level above `high`. */
  lacksMax?: boolean;
  /** The request's fields for an effort. `graded` is false for a model that can only turn thinking on and off. */
  effortFields(effort: Effort, graded: boolean, listedAs?: string): Record<string, unknown>;
  /** Added to a GLM request that has tools. */
  toolFields?: Record<string, unknown>;
}

// Dropping earlier reasoning would change the prefix and lose the cache, hence `clear_thinking`.
const zaiFields: Host['effortFields'] = (effort, graded) =>
  effort === 'off'
    ? { thinking: { type: 'disabled' } }
    : { thinking: { type: 'enabled', clear_thinking: false }, ...(graded ? { reasoning_effort: effort } : {}) };

const templateFields: Host['effortFields'] = (effort, graded) => ({
  chat_template_kwargs: {
    enable_thinking: effort !== 'off',
    clear_thinking: false,
    ...(graded && effort !== 'off' ? { reasoning_effort: effort } : {}),
  },
});

const openAiFields: Host['effortFields'] = (effort) => ({ reasoning_effort: effort === 'off' ? 'none' : effort });

const openRouterFields: Host['effortFields'] = (effort, graded, listedAs) => {
  // A model that lists no levels takes the gateway's own.
  const level = listedAs ?? (graded && effort !== 'off' && (effort === 'max' ? 'xhigh' : effort));
  return { reasoning: level ? { effort: level } : { enabled: effort !== 'off' } };
};

export const ZAI_ORIGINS = { global: 'https://api.z.ai', china: 'https://open.bigmodel.cn' };

/** Many gateways pass Z.AI's fields on. One that refuses them is asked again without. */
export const OTHER_HOST: Host = {
  id: 'other',
  name: 'OpenAI-compatible',
  reasoning: 'reasoning_content',
  effortFields: zaiFields,
  toolFields: { tool_stream: true },
};

export const ZAI: Host = {
  ...OTHER_HOST,
  id: 'zai',
  name: 'Z.AI',
  origins: Object.values(ZAI_ORIGINS),
  needsKey: true,
  unread: ['tags', 'parts'],
  listLags: true,
  services: true,
};

export const HOSTS: readonly Host[] = [
  ZAI,
  {
    id: 'openrouter',
    name: 'OpenRouter',
    origins: ['https://openrouter.ai'],
    owners: ['openrouter'],
    needsKey: true,
    keyPath: '/key',
    apiPath: '/api/v1',
    currency: 'USD',
    reasoning: 'reasoning',
    effortFields: openRouterFields,
  },
  { id: 'vllm', name: 'vLLM', owners: ['vllm'], reasoning: 'reasoning', effortFields: templateFields },
  { id: 'sglang', name: 'SGLang', owners: ['sglang'], reasoning: 'reasoning_content', effortFields: templateFields },
  {
    id: 'llamacpp',
    name: 'llama.cpp',
    owners: ['llamacpp'],
    reasoning: 'reasoning_content',
    effortFields: templateFields,
  },
  {
    id: 'ollama',
    name: 'Ollama',
    origins: ['https://ollama.com'],
    owners: ['library', 'ollama'],
    port: '11434',
    apiPath: '/v1',
    detailsPath: '/api/ps',
    cutsInSilence: true,
    reasoning: 'reasoning',
    lacksMax: true,
    effortFields: openAiFields,
  },
  {
    id: 'lmstudio',
    name: 'LM Studio',
    owners: ['organization_owner'],
    port: '1234',
    apiPath: '/v1',
    detailsPath: '/api/v0/models',
    reasoning: 'reasoning_content',
    lacksMax: true,
    effortFields: openAiFields,
  },
  {
    id: 'cerebras',
    name: 'Cerebras',
    origins: ['https://api.cerebras.ai'],
    owners: ['cerebras'],
    needsKey: true,
    reasoning: 'tags',
    unread: ['reasoning', 'reasoning_content'],
    lacksMax: true,
    effortFields: (effort) => (effort === 'off' ? { reasoning_effort: 'none' } : {}),
  },
  OTHER_HOST,
];
