import { t } from '@vscode/l10n';
import { matchingAddress } from './addresses.ts';
import { type Endpoint, lookUp } from './endpoint.ts';
import { describeConnectionFailure, describeFailure } from './failures.ts';
import { type Row, rowOf, rowsOf } from './json.ts';
import { readFailure } from './read-failure.ts';
import { recognise } from './served.ts';

/** What can be learned of a key without spending a token. */

const PERIODS: Record<string, PlanWindow['period']> = { 3: 'five_hours', 6: 'week', 5: 'month' };

export interface PlanWindow {
  period: 'five_hours' | 'week' | 'month';
  percentUsed: number;
  resetsAt?: number;
}

export interface KeyVerdict {
  /** `unknown`: the host answers, but has no free way to try a key. */
  verdict: 'accepted' | 'refused' | 'unreachable' | 'unknown';
  text: string;
  /** The address that the user most likely meant. */
  baseUrl?: string;
}

export async function checkKey(endpoint: Endpoint, signal: AbortSignal): Promise<KeyVerdict> {
  try {
    const { status, body } = await lookUp(endpoint, endpoint.baseUrl + (endpoint.host.keyPath ?? '/models'), signal);
    const { data, success, error } = rowOf(body);
    const host = endpoint.hostIsCertain ? endpoint.host : recognise(endpoint.host, rowsOf(data));
    if (host.keyPath && !endpoint.host.keyPath) return await checkKey({ ...endpoint, host }, signal);
    const meant = await meantAddress(endpoint, status, signal);
    if (meant) return meant;
    if (status === 200 && (data || Array.isArray(body)) && success !== false && !error) {
      return { verdict: 'accepted', text: endpoint.apiKey ? t('The key is accepted.') : t('No key is needed.') };
    }
    const failure = readFailure(body, endpoint.apiKey);
    const described = describeFailure({ ...failure, status: status === 200 ? failure.status : status }, '');
    if (described.kind === 'auth') return { verdict: 'refused', text: described.message };
    return {
      verdict: 'unknown',
      text: t('The key could not be tried (HTTP {0}). If chats fail, check the base URL.', status),
    };
  } catch (error) {
    signal.throwIfAborted();
    const { kind, message } = describeConnectionFailure(error, endpoint.origin);
    const next = t('Check the address, that the server is running, and your proxy.');
    return { verdict: 'unreachable', text: kind === 'transient' ? `${message} ${next}` : message };
  }
}

/** Many servers have no model list, so another address is named only if it has one, or is known to be right. */
async function meantAddress(endpoint: Endpoint, status: number, signal: AbortSignal): Promise<KeyVerdict | undefined> {
  const match = matchingAddress(endpoint, status === 404);
  if (!match) return undefined;
  const { baseUrl, sentence } = match;
  const there = await lookUp(endpoint, `${baseUrl}/models`, signal).catch(() => undefined);
  if (endpoint.custom && ![200, 401].includes(there?.status ?? 0)) return undefined;
  return { verdict: 'unreachable', text: `${t('No chat API answers at this address.')} ${sentence}`, baseUrl };
}

export function hasQuotaMonitor({ host, billing, apiKey }: Endpoint): boolean {
  return host.services === true && billing === 'plan' && apiKey !== undefined;
}

/** The monitor is undocumented and may vanish, so a failure is just an empty answer. */
export async function fetchQuota(endpoint: Endpoint, signal: AbortSignal): Promise<PlanWindow[]> {
  if (!hasQuotaMonitor(endpoint)) return [];
  const url = `${endpoint.origin}/api/monitor/usage/quota/limit`;
  // Both regions take the bare key here; only one is known to take "Bearer".
  const answer = await lookUp(endpoint, url, signal, { Authorization: endpoint.apiKey ?? '' }).catch(() => undefined);
  return rowsOf(rowOf(rowOf(answer?.body).data).limits).flatMap(toWindow);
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
