import { type Endpoint, serviceHeaders } from './endpoint.ts';

/** Two undocumented lookups. Either may vanish, so a failure is just an empty answer. */

const LOOKUP_MS = 8000;
const MAX_MODELS = 200;
const PERIODS: Record<string, PlanWindow['period']> = { 3: 'five_hours', 6: 'week', 5: 'month' };

export interface PlanWindow {
  period: 'five_hours' | 'week' | 'month';
  percentUsed: number;
  resetsAt?: number;
}

type Row = Record<string, unknown>;

export async function fetchServedModels(endpoint: Endpoint, signal: AbortSignal): Promise<string[]> {
  const body = await lookUp(`${endpoint.baseUrl}/models`, serviceHeaders(endpoint), signal);
  return rows(body.data)
    .flatMap(({ id }) => (typeof id === 'string' && id ? [id] : []))
    .slice(0, MAX_MODELS);
}

export async function fetchQuota(endpoint: Endpoint, signal: AbortSignal): Promise<PlanWindow[]> {
  if (endpoint.billing !== 'plan' || !endpoint.apiKey) return [];
  // Both regions take the bare key here; only one is known to take "Bearer".
  const headers = { ...serviceHeaders(endpoint), Authorization: endpoint.apiKey };
  const body = await lookUp(`${endpoint.origin}/api/monitor/usage/quota/limit`, headers, signal);
  return rows((body.data as Row | undefined)?.limits).flatMap(toWindow);
}

function toWindow(limit: Row): PlanWindow[] {
  const period = PERIODS[String(limit.unit)];
  // `usage` is the cap. TIME_LIMIT counts web calls, not model use.
  const share = limit.percentage ?? (100 * Number(limit.currentValue)) / Number(limit.usage);
  if (!period || limit.type === 'TIME_LIMIT' || typeof share !== 'number' || !Number.isFinite(share)) return [];
  const percentUsed = Math.min(100, Math.max(0, Math.round(share)));
  return [
    { period, percentUsed, ...(typeof limit.nextResetTime === 'number' ? { resetsAt: limit.nextResetTime } : {}) },
  ];
}

async function lookUp(url: string, headers: Record<string, string>, signal: AbortSignal): Promise<Row> {
  try {
    const response = await fetch(url, { headers, signal: AbortSignal.any([signal, AbortSignal.timeout(LOOKUP_MS)]) });
    return Object(await response.json()) as Row;
  } catch {
    return {};
  }
}

function rows(value: unknown): Row[] {
  return Array.isArray(value) ? value.map((row) => Object(row) as Row) : [];
}
