import { t } from '@vscode/l10n';
import { describeCosts, isEmpty, nextPeak, sumUsage, tokensOf, type Usage } from '../../protocol/cost.ts';
import { describeRate, type UsageFigures, type UsageRow } from '../../protocol/reports.ts';
import { headOf } from '../../system/text/cut.ts';
import type { Spending } from '../log/spending.ts';
import { typedText } from '../log/user-content.ts';
import { contextFill, describeFill } from './context-fill.ts';
import { plain, type ReportAnswer, section } from './context-report.ts';
import { isOnPlan } from './prices.ts';
import type { Run } from './run.ts';
import { describeWindow } from './usage-report.ts';

const MAX_ROWS = 10;
const LABEL_CHARS = 80;

/** The answer to `/usage`: where the chat's tokens and credits went, and what the plan has left. */
export async function spendingReport({ scope, conversation: { ledger } }: Run): Promise<ReportAnswer> {
  const { settings, models } = scope;
  const windows = await models.quota(settings);
  const [peak, context, { spending }] = [nextPeak(Date.now()), contextFill(scope, ledger), ledger];
  const usage: UsageFigures = {
    total: spending.total,
    turns: turnRows(spending),
    subagents: subagentRows(spending),
    windows,
    peak: isOnPlan(models.usableEndpoint(settings)) ? { ...peak, isNow: peak.from <= Date.now() } : undefined,
  };
  const { input, cached, output } = usage.total;
  const costs = describeCosts(usage.total);
  const cachedPercent = input ? Math.round((100 * cached) / input) : 0;
  const lines = [
    describeFill(context),
    t(
      'This chat: {0} tokens in ({1}% cached), {2} out',
      input.toLocaleString(),
      cachedPercent,
      output.toLocaleString(),
    ),
    ...(costs ? [t('Cost: {0}', costs)] : []),
    ...windows.map(describeWindow),
    ...(usage.peak ? [describeRate(usage.peak)] : []),
  ];
  const text = [
    lines.map((line) => `- ${line}`).join('\n'),
    section(t('By turn'), usage.turns.map(describeRow)),
    section(t('By subagent'), usage.subagents.map(describeRow)),
  ]
    .filter(Boolean)
    .join('\n\n');
  return { text, report: { textLength: text.length, context, usage } };
}

/** The newest, in their order. */
function turnRows({ turns, titles }: Spending): UsageRow[] {
  const spent = [...turns.values()].filter(({ usage }) => !isEmpty(usage));
  const earlier = spent.slice(0, -MAX_ROWS);
  return [
    ...restRow(t('Earlier turns: {0}', earlier.length), earlier),
    ...spent.slice(-MAX_ROWS).map(({ message, usage }) => row(typedText(message.blocks) || t('Attachments'), usage)),
    ...restRow(t("The chat's title"), [{ usage: titles }]),
  ];
}

/** The largest first. */
function subagentRows({ subagents }: Spending): UsageRow[] {
  const spent = [...subagents.values()].filter(({ usage }) => !isEmpty(usage));
  spent.sort((a, b) => tokensOf(b.usage) - tokensOf(a.usage));
  const others = spent.slice(MAX_ROWS);
  return [
    ...spent.slice(0, MAX_ROWS).map(({ opening, usage }) => row(opening.title, usage)),
    ...restRow(t('Other subagents: {0}', others.length), others),
  ];
}

function row(text: string, usage: Usage): UsageRow {
  const line = headOf(text.trim(), 10 * LABEL_CHARS).replace(/\s+/g, ' ');
  return { label: line.length > LABEL_CHARS ? `${headOf(line, LABEL_CHARS)}…` : line, usage };
}

function restRow(label: string, parts: { usage: Usage }[]): UsageRow[] {
  const usage = sumUsage(parts.map((part) => part.usage));
  return isEmpty(usage) ? [] : [{ label, usage, isRest: true }];
}

function describeRow({ label, usage }: UsageRow): string {
  const tokens = t('{0} tokens', tokensOf(usage).toLocaleString());
  return `${plain(label)} — ${[describeCosts(usage), tokens].filter(Boolean).join(', ')}`;
}
