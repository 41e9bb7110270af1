/** The connection that the plain settings, the saved key and the variables describe. */
export const FIRST_CONNECTION = 'default';
export const MAX_CONNECTIONS = 20;

/** Another endpoint, as the user's settings describe it. It takes nothing over from the first connection. */
export interface ConnectionEntry {
  baseUrl: string;
  /** The kind of server, where it cannot be recognised. */
  host?: string;
  model?: string;
  economyModel?: string;
  visionModel?: string;
  contextTokens?: number;
  maxTokens?: number;
}

export interface NamedConnection extends ConnectionEntry {
  name: string;
  /** Only a key that was entered for the origin of `baseUrl`. */
  apiKey?: string;
}

/** A host that setting up offers by name. */
export interface HostPreset {
  id: string;
  name: string;
  baseUrl: string;
  /** Where to get a key. A host without this is the user's own server: its address may differ, and a key is optional. */
  keyPage?: string;
}

export const HOST_PRESETS: readonly HostPreset[] = [
  {
    id: 'openrouter',
    name: 'OpenRouter',
    baseUrl: 'https://openrouter.ai/api/v1',
    keyPage: 'https://openrouter.ai/settings/keys',
  },
  { id: 'ollama', name: 'Ollama', baseUrl: 'http://localhost:11434/v1' },
  { id: 'lmstudio', name: 'LM Studio', baseUrl: 'http://localhost:1234/v1' },
  { id: 'llamacpp', name: 'llama.cpp', baseUrl: 'http://localhost:8080/v1' },
  { id: 'vllm', name: 'vLLM', baseUrl: 'http://localhost:8000/v1' },
  { id: 'sglang', name: 'SGLang', baseUrl: 'http://localhost:30000/v1' },
];

export function zaiBaseUrl(region: 'global' | 'china', billing: 'plan' | 'payg'): string {
  const origin = region === 'china' ? 'https://open.bigmodel.cn' : 'https://api.z.ai';
  return `${origin}/api/${billing === 'plan' ? 'coding/' : ''}paas/v4`;
}

/** Undefined for anything but an http or https URL. */
export function originOf(baseUrl: string): string | undefined {
  const text = baseUrl.trim();
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text).origin : undefined;
}

export function isConnectionName(name: string): boolean {
  return /^[\p{L}\p{N}][\p{L}\p{N}._-]{0,39}$/u.test(name);
}

/** The entry, or the name of the field that is wrong. */
export function readConnectionEntry(value: unknown): ConnectionEntry | string {
  const { baseUrl, host, model, economyModel, visionModel, contextTokens, maxTokens, ...rest } = Object(
    value,
  ) as Record<string, unknown>;
  if (typeof baseUrl !== 'string' || !originOf(baseUrl)) return 'baseUrl';
  const texts = { host, model, economyModel, visionModel };
  const counts = { contextTokens, maxTokens };
  const [wrong] = [
    ...Object.entries(texts).filter(([, each]) => each !== undefined && typeof each !== 'string'),
    ...Object.entries(counts).filter(([, each]) => each !== undefined && !(Number.isInteger(each) && Number(each) > 0)),
    ...Object.entries(rest),
  ];
  return wrong?.[0] ?? ({ baseUrl: baseUrl.trim(), ...texts, ...counts } as ConnectionEntry);
}

/** The model picker's value for a model of one connection. Model ids hold `/`, `:` and `@`, but not this. */
export function modelChoice(connection: string, model: string): string {
  return `${connection}::${model}`;
}

/** A plain id names no connection, and so means the chat's own. */
export function readModelChoice(value: string): { connection?: string; model: string } {
  const at = value.indexOf('::');
  const connection = value.slice(0, Math.max(0, at));
  return isConnectionName(connection) ? { connection, model: value.slice(at + 2) } : { model: value };
}
