import type { Endpoint } from './endpoint.ts';
import type { ServiceError } from './service-error.ts';

/** What a request leaves out or lowers, because this host refuses it for this model. */
export interface Concessions {
  dropped: readonly string[];
  maxTokens?: number;
  /** The context size that the host named in a refusal. */
  contextTokens?: number;
}

/** A host that does not know `thinking` knows none of Z.AI's fields. */
const ZAI_FIELDS = ['thinking', 'tool_stream', 'reasoning_effort', 'reasoning_content'];
/** The fields in which one host or another is told how hard to think. */
const EFFORT_FIELDS = ['thinking', 'reasoning_effort', 'reasoning', 'chat_template_kwargs'];
const MIN_OUTPUT_TOKENS = 1024;
/** A refusal that may be about a field, but names none. */
const VAGUE =
  /^$|unknown (field|param|arg)|unrecogni|extra (field|input)|invalid (api )?(param|request|argument|field)|^bad request|参数|字段/i;

const learned = new Map<string, Concessions>();

export function concessionsFor({ baseUrl }: Endpoint, model: string): Concessions {
  return learned.get(`${baseUrl} ${model}`) ?? { dropped: [] };
}

/** Call it only after a request with them has passed, which proves that they were the cause. */
export function keepConcessions({ baseUrl }: Endpoint, model: string, concessions: Concessions): void {
  learned.set(`${baseUrl} ${model}`, concessions);
}

/** The way around a refusal that names one of the request's optional `fields`. */
export function concedeNamed(
  made: Concessions,
  { kind, facts: { said = '' } }: ServiceError,
  fields: readonly string[],
  sentMaxTokens: number,
): Concessions | undefined {
  const drop = (names: string[]): Concessions => ({ ...made, dropped: [...made.dropped, ...names] });
  const refusesContent = (kind === 'bad_request' || kind === 'image') && /\bcontent\b/.test(said);
  if (refusesContent && fields.includes('parts')) return drop(['parts']);
  if (kind !== 'bad_request') return undefined;
  if (fields.includes('max_tokens') && /max_(new_|completion_|output_)?tokens/i.test(said)) {
    const numbers = (said.match(/(?<![\w-])\d{4,6}(?![\w-])/g) ?? []).map(Number);
    const ceiling = Math.max(...numbers.filter((number) => number < sentMaxTokens));
    // A second refusal shows that the number was no ceiling.
    const trusted = ceiling >= MIN_OUTPUT_TOKENS && made.maxTokens === undefined;
    return trusted ? { ...made, maxTokens: ceiling } : drop(['max_tokens']);
  }
  const words = new Set(said.match(/\w+/g));
  const named = fields.filter((field) => words.has(field));
  if (named.length > 0) return drop(named.includes('thinking') ? [...named, ...ZAI_FIELDS] : named);
  // A host may name what the model cannot do, and not the field that asked for it.
  const asking = /\b(think|reasoning)|思考/i.test(said) ? fields.filter((field) => EFFORT_FIELDS.includes(field)) : [];
  return asking.length > 0 ? drop(asking) : undefined;
}

export function isVague({ kind, facts }: ServiceError): boolean {
  return kind === 'bad_request' && VAGUE.test(facts.said ?? '');
}

/** Everything but the count of tokens, which nearly every host gives. */
export function concedeAll(made: Concessions, fields: readonly string[]): Concessions | undefined {
  const suspects = fields.filter((field) => field !== 'stream_options');
  // The limit goes last, since thinking needs the room.
  const names = suspects.some((field) => field !== 'max_tokens')
    ? suspects.filter((field) => field !== 'max_tokens')
    : suspects;
  return names.length > 0 ? { ...made, dropped: [...made.dropped, ...names] } : undefined;
}
