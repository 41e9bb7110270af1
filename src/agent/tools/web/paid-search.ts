import { t } from '@vscode/l10n';
import { type Endpoint, serviceHeaders } from '../../../glm/endpoint.ts';
import { parseJson, readAtMost } from '../../../glm/json.ts';
import type { Cost } from '../../../protocol/cost.ts';
import { errorText } from '../../../system/errors.ts';
import { headOf } from '../../../system/text/cut.ts';

export type Price = Omit<Cost, 'estimated'>;

const TIME_LIMIT_MS = 60_000;
const MAX_ANSWER_BYTES = 4 * 2 ** 20;
/** Each region has engines of its own. These are the cheapest. */
const ENGINES = {
  global: { price: { amount: 0.01, unit: 'USD' }, fields: { search_engine: 'search-prime' } },
  china: { price: { amount: 0.01, unit: 'CNY' }, fields: { search_engine: 'search_std', search_intent: false } },
};

/** Undefined where a search comes out of the plan. */
export function priceOfSearch({ billing, region }: Endpoint): Price | undefined {
  return billing === 'payg' ? ENGINES[region].price : undefined;
}

/** Z.AI's REST search. It is never sent twice, since each try may be charged. */
export async function paidSearch(
  endpoint: Endpoint,
  query: Record<string, unknown>,
  signal: AbortSignal,
): Promise<unknown> {
  const failed = (why: string): Error => new Error(t('The web request failed: {0}', why));
  const response = await fetch(`${endpoint.baseUrl}/web_search`, {
    method: 'POST',
    headers: { ...serviceHeaders(endpoint), 'Content-Type': 'application/json' },
    body: JSON.stringify({ ...ENGINES[endpoint.region].fields, ...query }),
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIME_LIMIT_MS)]),
  }).catch((error: unknown) => Promise.reject(failed(errorText(error))));
  const text = await readAtMost(response, MAX_ANSWER_BYTES);
  const answer: { search_result?: unknown; error?: { message?: unknown }; msg?: unknown } = Object(parseJson(text));
  if (response.ok && Array.isArray(answer.search_result)) return answer;
  throw failed(`HTTP ${response.status}: ${headOf(String(answer.error?.message ?? answer.msg ?? text), 300)}`);
}
