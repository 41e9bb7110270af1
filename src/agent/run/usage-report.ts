import { t } from '@vscode/l10n';
import { localTime } from '../../glm/failures.ts';
import type { TokenUsage } from '../../glm/wire.ts';
import type { QuotaWindow } from '../../protocol/agent-methods.ts';
import { type UsageMeta, withMeta } from '../../protocol/meta.ts';
import { contextTokens } from '../context/budget.ts';
import type { Ledger } from '../log/ledger.ts';
import type { Run } from './run.ts';
import type { RunScope } from './scope.ts';

const WARN_PERCENT = 90;

/** The answer to `/usage`, in Markdown. */
export async function usageReport({
  scope,
  conversation: { ledger },
}: Pick<Run, 'scope' | 'conversation'>): Promise<string> {
  const { limits, config, settings, models } = scope;
  const { input, cached, output } = ledger.spending.total;
  const count = (tokens: number): string => Math.round(tokens).toLocaleString();
  const windows = await models.quota(settings);
  const lines = [
    t(
      'Context: {0} of {1} tokens',
      count(contextTokens(ledger)),
      count(limits.of(config.model, settings).contextTokens),
    ),
    t(
      'This chat: {0} tokens in ({1}% cached), {2} out',
      count(input),
      input ? Math.round((100 * cached) / input) : 0,
      count(output),
    ),
    ...windows.map(describeWindow),
  ];
  return lines.map((line) => `- ${line}`).join('\n');
}

/** For a client that does not warn by itself: once for each window, and only while the turn lasts. */
export function warnOfQuota(
  { updates, models, settings }: Pick<RunScope, 'updates' | 'models' | 'settings'>,
  ended: AbortSignal,
): void {
  if (updates.offer.quotaWarnings) return;
  void models.quota(settings).then((windows) => {
    if (ended.aborted) return;
    const low = windows.filter(({ percentUsed }) => percentUsed >= WARN_PERCENT);
    for (const window of low) updates.warnOnce(describeWindow(window), `${window.period} ${window.resetsAt}`);
  });
}

export function describeWindow({ period, percentUsed, resetsAt }: QuotaWindow): string {
  const name = { five_hours: t('Five-hour quota'), week: t('Weekly quota'), month: t('Monthly quota') }[period];
  return resetsAt
    ? t('{0}: {1}% used, resets {2}', name, percentUsed, localTime(resetsAt))
    : t('{0}: {1}% used', name, percentUsed);
}

export function reportUsage(
  { updates, limits, config, settings }: Pick<RunScope, 'updates' | 'limits' | 'config' | 'settings'>,
  ledger: Ledger,
  usage?: TokenUsage,
): void {
  updates.send({
    sessionUpdate: 'usage_update',
    used: Math.round(contextTokens(ledger)),
    size: limits.of(config.model, settings).contextTokens,
    ...withMeta<UsageMeta>({ cachedShare: usage && usage.cached / usage.input, spent: { ...ledger.spending.total } }),
  });
}
