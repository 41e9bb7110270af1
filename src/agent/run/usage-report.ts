import { t } from '@vscode/l10n';
import { localTime } from '../../glm/failures.ts';
import type { TokenUsage } from '../../glm/wire.ts';
import type { QuotaWindow } from '../../protocol/agent-methods.ts';
import { CREDITS, describePeak, isEmpty, peakEnd, wholeCost } from '../../protocol/cost.ts';
import { type UsageMeta, withMeta } from '../../protocol/meta.ts';
import { windowName } from '../../protocol/reports.ts';
import type { Ledger } from '../log/ledger.ts';
import type { TurnSpending } from '../log/spending.ts';
import { contextSizes, type Sizing } from './context-fill.ts';
import type { RunScope } from './scope.ts';

const WARN_PERCENT = 90;

type Reporting = Sizing & Pick<RunScope, 'updates'>;

/** For a client that does not warn by itself: once for each window and each peak, and only while the turn lasts. */
export function warnOfQuota(
  { updates, models, settings }: Pick<RunScope, 'updates' | 'models' | 'settings'>,
  ended: AbortSignal,
): void {
  if (updates.offer.quotaWarnings) return;
  void models.quota(settings).then((windows) => {
    if (ended.aborted) return;
    const low = windows.filter(({ percentUsed }) => percentUsed >= WARN_PERCENT);
    for (const window of low) updates.warnOnce(describeWindow(window), `${window.period} ${window.resetsAt}`);
    const until = windows.length > 0 && peakEnd(Date.now());
    if (until) updates.warnOnce(describePeak(until), `peak ${until}`);
  });
}

export function describeWindow(window: QuotaWindow): string {
  const { percentUsed, resetsAt } = window;
  return resetsAt
    ? t('{0}: {1}% used, resets {2}', windowName(window), percentUsed, localTime(resetsAt))
    : t('{0}: {1}% used', windowName(window), percentUsed);
}

/** `last` is of the request that was just answered. */
export function reportUsage(scope: Reporting, ledger: Ledger, last?: TokenUsage): void {
  send(scope, ledger, ledger.spending.takeChanges(), last);
}

/** For a client that has just opened the chat. */
export function reportAllUsage(scope: Reporting, ledger: Ledger): void {
  ledger.spending.takeChanges();
  const turns = [...ledger.spending.turns.values()].filter(({ usage }) => !isEmpty(usage));
  send(scope, ledger, turns, undefined);
}

function send(scope: Reporting, ledger: Ledger, turns: TurnSpending[], last: TokenUsage | undefined): void {
  const { updates } = scope;
  const { used, size, compactsAt } = contextSizes(scope, ledger);
  const spent = ledger.spending.total;
  const cost = wholeCost(spent);
  const byMessage = turns.map(({ message, usage }) => [message.id, usage] as const);
  updates.send({
    sessionUpdate: 'usage_update',
    used,
    size,
    // ACP's own field is for money.
    ...(cost && cost.unit !== CREDITS && { cost: { amount: cost.amount, currency: cost.unit } }),
    ...withMeta<UsageMeta>({
      cachedShare: last && last.cached / last.input,
      compactsAt,
      spent,
      turns: updates.offer.turnCosts ? Object.fromEntries(byMessage) : undefined,
    }),
  });
}
