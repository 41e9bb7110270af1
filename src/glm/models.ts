import type { Endpoint } from './endpoint.ts';

export const EFFORTS = ['off', 'low', 'high', 'max'] as const;
export type Effort = (typeof EFFORTS)[number];

export interface Model {
  id: string;
  contextTokens: number;
  maxOutputTokens: number;
  vision: boolean;
  /** From least to most. Empty where we know no way to set it. */
  efforts: readonly Effort[];
  /** Where the picker shows it. The plan answers older ids with a newer model, so it hides them. */
  listed: readonly Endpoint['billing'][];
}

export const ECONOMY_MODEL = 'glm-5.3-flash';
export const VISION_MODEL = 'glm-5.3-flash';

const FORCED: Effort[] = ['low', 'high', 'max'];
const SWITCH: Effort[] = ['off', 'high'];
const MILLION = 1_000_000;

const TABLE: Model[] = [
  model('glm-5.4', MILLION, FORCED, { vision: true, listed: ['plan'], maxOutputTokens: 128_000 }),
  model('glm-5.3', MILLION, FORCED, { listed: ['plan', 'payg'] }),
  model('glm-5.3-flash', MILLION, FORCED, { vision: true, listed: ['plan', 'payg'] }),
  model('glm-5.3-flashx', MILLION, FORCED, { vision: true }),
  model('glm-5.2', MILLION, ['off', 'high', 'max']),
  model('glm-5.1', 200_000, SWITCH),
  model('glm-5-turbo', 128_000, SWITCH),
  model('glm-5v-turbo', 200_000, SWITCH, { vision: true }),
  model('glm-4.7', 200_000, SWITCH),
  model('glm-4.6v', 128_000, SWITCH, { vision: true, maxOutputTokens: 32_768 }),
  model('glm-4.5-air', 128_000, SWITCH, { maxOutputTokens: 98_304 }),
];

function model(id: string, contextTokens: number, efforts: Effort[], rest: Partial<Model> = {}): Model {
  return { id, contextTokens, efforts, maxOutputTokens: 131_072, vision: false, listed: ['payg'], ...rest };
}

/** Any id is allowed. One that the table lacks gets cautious limits. */
export function findModel(typedId: string): Model {
  // Other tools mark the long context with a suffix that the service does not know.
  const id = typedId.trim().replace(/\[1m\]$/i, '');
  const known = TABLE.find((entry) => entry.id === id.toLowerCase());
  if (known) return { ...known, id };
  const version = Number(/^glm-(\d+(?:\.\d+)?)/i.exec(id)?.[1] ?? 0);
  return model(id, 128_000, version >= 5.3 ? FORCED : version > 0 ? SWITCH : []);
}

export function defaultModelId(endpoint: Endpoint): string {
  return endpoint.billing === 'plan' ? 'glm-5.4' : 'glm-5.3';
}

/** The table's models for this billing, merged with what the endpoint says that it serves. */
export function offeredModelIds(endpoint: Endpoint, served: readonly string[]): string[] {
  const inTable = (id: string): boolean => TABLE.some((entry) => entry.id === id);
  if (endpoint.custom && served.length > 0 && !served.some(inTable)) return [...served];
  const listed = TABLE.filter((entry) => entry.listed.includes(endpoint.billing)).map((entry) => entry.id);
  return [...listed, ...served.filter((id) => !inTable(id))];
}

/** The nearest level that the model has, rounding up. */
export function nearestEffort(target: Model, wanted: Effort): Effort | undefined {
  const rank = EFFORTS.indexOf(wanted);
  return target.efforts.find((effort) => EFFORTS.indexOf(effort) >= rank) ?? target.efforts.at(-1);
}

/** Reads our levels, and the switches and levels that other tools use. */
export function parseEffort(text: string | undefined): Effort | undefined {
  const word = text?.trim().toLowerCase() ?? '';
  if (['false', '0', 'none', 'disabled'].includes(word)) return 'off';
  if (['true', '1', 'on', 'enabled', 'medium'].includes(word)) return 'high';
  if (word === 'minimal') return 'low';
  if (word === 'xhigh') return 'max';
  return EFFORTS.find((effort) => effort === word);
}
