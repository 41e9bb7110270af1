export const EFFORTS = ['off', 'low', 'high', 'max'] as const;
export type Effort = (typeof EFFORTS)[number];
export type Billing = 'plan' | 'payg';

export interface Model {
  id: string;
  /** Z.AI's own id for it. Unset for a model that is no GLM. */
  family?: string;
  contextTokens: number;
  maxOutputTokens: number;
  vision: boolean;
  /** From least to most. Empty where we know no way to set it. */
  efforts: readonly Effort[];
  /** The host's own word for each level, where it lists them. */
  effortNames?: Partial<Record<Effort, string>>;
}

interface Family extends Omit<Model, 'family'> {
  /** Where Z.AI's picker shows it. The plan answers older ids with a newer model, so it hides them. */
  listed: readonly Billing[];
}

export const ECONOMY_MODEL = 'glm-5.3-flash';
export const VISION_MODEL = 'glm-5.3-flash';

/** The most that any GLM can write in one reply. */
export const MAX_OUTPUT_TOKENS = 131_072;

const FORCED: Effort[] = ['low', 'high', 'max'];
const SWITCH: Effort[] = ['off', 'high'];
const MILLION = 1_000_000;
const UNKNOWN = { contextTokens: 128_000, maxOutputTokens: 32_768, vision: false, efforts: [] };

/** Newest first. */
const FAMILIES: Family[] = [
  family('glm-5.4', MILLION, FORCED, { vision: true, listed: ['plan'], maxOutputTokens: 128_000 }),
  family('glm-5.3', MILLION, FORCED, { listed: ['plan', 'payg'] }),
  family('glm-5.3-flash', MILLION, FORCED, { vision: true, listed: ['plan', 'payg'] }),
  family('glm-5.3-flashx', MILLION, FORCED, { vision: true }),
  family('glm-5.2', MILLION, ['off', 'high', 'max']),
  family('glm-5.1', 200_000, SWITCH),
  family('glm-5', 200_000, SWITCH, { listed: [] }),
  family('glm-5-turbo', 128_000, SWITCH),
  family('glm-5v-turbo', 200_000, SWITCH, { vision: true }),
  family('glm-4.7', 200_000, SWITCH),
  family('glm-4.7-flash', 200_000, SWITCH, { listed: [] }),
  family('glm-4.6', 200_000, SWITCH, { listed: [] }),
  family('glm-4.6v', 128_000, SWITCH, { vision: true, maxOutputTokens: 32_768 }),
  family('glm-4.5', 128_000, SWITCH, { maxOutputTokens: 98_304, listed: [] }),
  family('glm-4.5-air', 128_000, SWITCH, { maxOutputTokens: 98_304 }),
  family('glm-4.5v', 64_000, SWITCH, { vision: true, maxOutputTokens: 16_384, listed: [] }),
];

function family(id: string, contextTokens: number, efforts: Effort[], rest: Partial<Family> = {}): Family {
  return { id, contextTokens, efforts, maxOutputTokens: MAX_OUTPUT_TOKENS, vision: false, listed: ['payg'], ...rest };
}

/** Hosts write 4.7 as `4.7`, `4-7`, `4_7`, `4p7` or `47`. In `4-9b` and `5-0211` what follows is no minor version. */
const NAME = /(?<!chat)glm[-_ ]?(\d)(?:[-._p]?(\d)(?![\db]))?(?!\d)(?:[-_]?(v)(?![a-z\d]))?/g;
const VARIANT = /^[-_ :.](flashx|flash|turbo|air)/;

function readName(id: string): { family: string; version: number; sees: boolean; variant: string } | undefined {
  const lower = id.toLowerCase();
  // In a path, the file's name comes last.
  const match = [...lower.matchAll(NAME)].at(-1);
  if (!match) return undefined;
  const version = Number(`${match[1]}.${match[2] ?? 0}`);
  const variant = VARIANT.exec(lower.slice(match.index + match[0].length))?.[1] ?? '';
  const name = `glm-${version}${match[3] ?? ''}${variant && `-${variant}`}`;
  return { family: name, version, sees: match[3] !== undefined, variant };
}

/** Any id is allowed. A GLM is known whatever its prefix, suffix or letter case; another model gets cautious limits. */
export function findModel(typedId: string): Model {
  // Other tools mark the long context with a suffix that the service does not know.
  const id = typedId.trim().replace(/\[1m\]$/i, '');
  const name = readName(id);
  if (!name) return { ...UNKNOWN, id };
  const exact = FAMILIES.find((entry) => entry.id === name.family);
  const nearest = FAMILIES.find((entry) => {
    const other = readName(entry.id)!;
    return other.version <= name.version && other.sees === name.sees && (other.sees || !other.variant);
  });
  const { contextTokens, maxOutputTokens, efforts } = exact ?? nearest ?? UNKNOWN;
  return { id, family: name.family, contextTokens, maxOutputTokens, efforts, vision: exact?.vision ?? name.sees };
}

/** What Z.AI serves under this billing, the usual choice first. */
export function listedModelIds(billing: Billing): string[] {
  return FAMILIES.filter((entry) => entry.listed.includes(billing)).map((entry) => entry.id);
}

export function isListedAnywhere(id: string): boolean {
  return FAMILIES.some((entry) => entry.id === id && entry.listed.length > 0);
}

/** GLM first: the newest version, and of that the full model with the plainest id. The rest keep their order. */
export function glmFirst(ids: readonly string[]): string[] {
  const named = ids.map((id) => ({ id, name: readName(id) }));
  const glm = named.flatMap(({ id, name }) => (name ? { id, ...name } : []));
  glm.sort(
    (a, b) =>
      b.version - a.version ||
      Number(a.sees || a.variant !== '') - Number(b.sees || b.variant !== '') ||
      a.id.length - b.id.length,
  );
  return [...glm, ...named.filter(({ name }) => !name)].map(({ id }) => id);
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
