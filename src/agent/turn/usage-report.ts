import { t } from '@vscode/l10n';
import { localTime } from '../../glm/failures.ts';
import type { QuotaWindow } from '../../protocol/agent-methods.ts';
import { contextTokens } from '../context/budget.ts';
import type { Session } from '../sessions/session.ts';

const WARN_PERCENT = 90;

/** The answer to `/usage`, in Markdown. */
export async function usageReport(session: Session): Promise<string> {
  const { history, limits, config, settings, services } = session;
  const { input, cached, output } = history.spent;
  const count = (tokens: number): string => Math.round(tokens).toLocaleString();
  const windows = await services.models.quota();
  const lines = [
    t(
      'Context: {0} of {1} tokens',
      count(contextTokens(history)),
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

/** Our own editor warns in its status bar; other clients hear it in the chat, once for each window. */
export function warnOfQuota(session: Session): void {
  if (session.outbox.showsEvents) return;
  void session.services.models.quota().then((windows) => {
    const low = windows.filter(({ percentUsed }) => percentUsed >= WARN_PERCENT);
    if (!session.prompts.busy) return;
    for (const window of low) session.warnOnce(describeWindow(window), `${window.period} ${window.resetsAt}`);
  });
}

function describeWindow({ period, percentUsed, resetsAt }: QuotaWindow): string {
  const name = { five_hours: t('Five-hour quota'), week: t('Weekly quota'), month: t('Monthly quota') }[period];
  return resetsAt
    ? t('{0}: {1}% used, resets {2}', name, percentUsed, localTime(resetsAt))
    : t('{0}: {1}% used', name, percentUsed);
}
