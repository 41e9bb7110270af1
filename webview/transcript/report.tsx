import { t } from '@vscode/l10n';
import type { ComponentChildren, VNode } from 'preact';
import type { QuotaWindow } from '../../src/protocol/agent-methods.ts';
import {
  amountOf,
  CREDITS,
  describeCosts,
  isEmpty,
  sumUsage,
  tokensOf,
  type Usage,
  wholeCost,
} from '../../src/protocol/cost.ts';
import {
  CONTEXT_PARTS,
  type ContextFill,
  dayAndTime,
  describeRate,
  partName,
  type Report,
  type UsageFigures,
  type UsageRow,
  windowName,
} from '../../src/protocol/reports.ts';
import { costSource, tokenDetail, usageLine, usageTip } from '../cost.ts';
import { compactNumber } from '../format.ts';
import { Icon } from '../widgets.tsx';

const LOW_PERCENT = 90;

/** `/context` or `/usage` as a picture. Every figure is text too, so the bars are hidden from screen readers. */
export function ReportView({ report: { context, usage } }: { report: Report }): VNode {
  return (
    <section class="report" aria-label={usage ? t('Usage') : t('Context')}>
      {usage && <Spending {...usage} />}
      <Context {...context} byPart={!usage} />
    </section>
  );
}

function Spending({ total, turns, subagents, windows, peak }: UsageFigures): VNode {
  return (
    <>
      <Part title={t('This chat')}>
        {isEmpty(total) ? (
          <div class="muted">{t('Nothing is spent yet.')}</div>
        ) : (
          <>
            <div class="headline">{describeCosts(total) || t('{0} tokens', compactNumber(tokensOf(total)))}</div>
            <div class="muted">{tokenDetail(total)}</div>
            <div class="muted">{costSource(total)}</div>
          </>
        )}
      </Part>
      {turns.length > 0 && <Shares title={t('By turn')} rows={turns} scale={[...turns, ...subagents]} />}
      {subagents.length > 0 && <Shares title={t('By subagent')} rows={subagents} scale={[...turns, ...subagents]} />}
      {(peak || windows.length > 0) && (
        <Part title={t('Coding Plan')}>
          <ul>
            {windows.map((window) => (
              <Quota key={window.period} {...window} />
            ))}
          </ul>
          {peak && (
            <div class={peak.isNow ? 'rate peak' : 'rate muted'}>
              <Icon name={peak.isNow ? 'flame' : 'clock'} />
              <span>{describeRate(peak)}</span>
            </div>
          )}
        </Part>
      )}
    </>
  );
}

/** The longest bar is the largest of `scale`. They measure the cost if all have one in the same unit, or else tokens. */
function Shares({ title, rows, scale }: { title: string; rows: UsageRow[]; scale: UsageRow[] }): VNode {
  const cost = wholeCost(sumUsage(scale.map(({ usage }) => usage)));
  const sizeOf = (usage: Usage): number => (cost ? (wholeCost(usage)?.amount ?? 0) : tokensOf(usage));
  const largest = Math.max(...scale.filter(({ isRest }) => !isRest).map(({ usage }) => sizeOf(usage)));
  const unit = cost?.unit === CREDITS ? t('credits, estimated') : cost?.unit;
  return (
    <Part title={title} unit={unit}>
      <ul>
        {rows.map(({ label, usage, isRest }) => (
          <li class={isRest ? 'muted' : undefined} title={`${label}\n${usageTip(usage)}`}>
            <Figure label={label} value={cost ? amountOf({ ...cost, amount: sizeOf(usage) }) : usageLine(usage)} />
            {!isRest && <Bar share={sizeOf(usage) / largest} />}
          </li>
        ))}
      </ul>
    </Part>
  );
}

function Quota(window: QuotaWindow): VNode {
  const { percentUsed, resetsAt } = window;
  return (
    <li>
      <Figure label={windowName(window)} value={t('{0}% used', percentUsed)} />
      <Bar share={percentUsed / 100} class={percentUsed >= LOW_PERCENT ? 'track low' : 'track'} />
      {resetsAt && <div class="muted small">{t('Resets {0}', dayAndTime(resetsAt))}</div>}
    </li>
  );
}

function Context({ used, compactsAt, size, parts, byPart }: ContextFill & { byPart: boolean }): VNode {
  const filled = CONTEXT_PARTS.filter((part) => parts[part] > 0);
  const whole = Math.max(used, compactsAt);
  return (
    <Part title={t('Context')}>
      <Figure
        label={t('{0} tokens', compactNumber(used))}
        value={t('{0}% of {1}', Math.round((100 * used) / compactsAt), compactNumber(compactsAt))}
      />
      {!byPart && <Bar share={used / whole} class="track" />}
      {byPart && (
        <div class="bar track stack" aria-hidden="true">
          {filled.map((part) => (
            <span
              key={part}
              class={`fill ${part}`}
              style={{ width: percent(parts[part] / whole) }}
              title={partName(part)}
            />
          ))}
        </div>
      )}
      <div class="muted small">
        {t('Compacted at {0}. Model limit: {1}.', compactNumber(compactsAt), compactNumber(size))}
      </div>
      {byPart && filled.length > 0 && (
        <ul class="legend">
          {filled.map((part) => (
            <li key={part}>
              <span class={`fill ${part}`} aria-hidden="true" />
              <Figure label={partName(part)} value={compactNumber(parts[part])} />
            </li>
          ))}
        </ul>
      )}
    </Part>
  );
}

function Part({ title, unit, children }: { title: string; unit?: string; children: ComponentChildren }): VNode {
  return (
    <div class="part" role="group" aria-label={title}>
      <div class="part-title">
        <strong aria-hidden="true">{title}</strong>
        {unit && <span class="muted">{unit}</span>}
      </div>
      {children}
    </div>
  );
}

function Figure({ label, value }: { label: string; value: string }): VNode {
  return (
    <div class="figure">
      <span class="clip">{label}</span> <span class="value">{value}</span>
    </div>
  );
}

function Bar({ share, class: kind = '' }: { share: number; class?: string }): VNode {
  return (
    <div class={`bar ${kind}`} aria-hidden="true">
      {share > 0 && <span class="fill" style={{ width: percent(share) }} />}
    </div>
  );
}

function percent(share: number): string {
  return `${(100 * Math.min(1, share)).toFixed(2)}%`;
}
