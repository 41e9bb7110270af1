import { t } from '@vscode/l10n';

/** The Coding Plan's own unit. Any other is a currency. */
export const CREDITS = 'credits';

export interface Cost {
  amount: number;
  unit: string;
  /** Worked out from published rates, and not told by the host. */
  estimated: boolean;
}

/** What some requests came to. `cached` is a part of `input`. */
export interface Usage {
  input: number;
  cached: number;
  output: number;
  /** One for each unit, since a chat can move between connections. */
  costs?: Cost[];
  /** The tokens that `costs` leaves out, because no price is known for them. */
  unpriced?: number;
}

export const NO_USAGE: Usage = { input: 0, cached: 0, output: 0 };

export function sumUsage(usages: readonly Usage[]): Usage {
  const sum = { input: 0, cached: 0, output: 0, unpriced: 0 };
  const costs = new Map<string, Cost>();
  for (const usage of usages) {
    for (const part of ['input', 'cached', 'output'] as const) sum[part] += usage[part];
    sum.unpriced += usage.costs?.length ? (usage.unpriced ?? 0) : tokensOf(usage);
    for (const { amount, unit, estimated } of usage.costs ?? []) {
      const known = costs.get(unit);
      costs.set(unit, {
        amount: amount + (known?.amount ?? 0),
        unit,
        estimated: estimated || known?.estimated === true,
      });
    }
  }
  return { ...sum, costs: [...costs.values()] };
}

export function tokensOf({ input, output }: Usage): number {
  return input + output;
}

export function isEmpty(usage: Usage): boolean {
  return tokensOf(usage) === 0 && !usage.costs?.length;
}

/** Undefined unless one figure covers all of it. */
export function wholeCost({ costs = [], unpriced }: Usage): Cost | undefined {
  return costs.length === 1 && !unpriced ? costs[0] : undefined;
}

/** Empty where no price is known. */
export function describeCosts({ costs = [], unpriced }: Usage): string {
  const rest = costs.length > 0 && unpriced ? [t('{0} tokens with no price', unpriced.toLocaleString())] : [];
  return [...costs.map(describeCost), ...rest].join(' + ');
}

function describeCost(cost: Cost): string {
  const text = cost.unit === CREDITS ? t('{0} credits', amountOf(cost)) : `${amountOf(cost)} ${cost.unit}`;
  return cost.estimated ? t('about {0}', text) : text;
}

/** No cost above zero is rounded to nothing. */
export function amountOf({ amount, unit }: Cost): string {
  const isSmall = amount > 0 && amount < (unit === CREDITS ? 1 : 0.1);
  if (isSmall) return amount.toLocaleString(undefined, { maximumSignificantDigits: 2 });
  if (unit === CREDITS) return amount.toLocaleString(undefined, { maximumFractionDigits: amount < 100 ? 1 : 0 });
  return amount.toLocaleString(undefined, { minimumFractionDigits: 2, maximumFractionDigits: 2 });
}

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

/** The plan's present peak hours, or else its next: weekdays from 14:00 to 18:00 in UTC+8. In epoch ms. */
export function nextPeak(now: number): { from: number; until: number } {
  for (let day = now - (now % DAY_MS); ; day += DAY_MS) {
    const until = day + 10 * HOUR_MS;
    if (until > now && new Date(day).getUTCDay() % 6 !== 0) return { from: day + 6 * HOUR_MS, until };
  }
}

/** Undefined outside the peak hours. */
export function peakEnd(now: number): number | undefined {
  const { from, until } = nextPeak(now);
  return from <= now ? until : undefined;
}

export function describePeak(until: number): string {
  return t('Peak hours: credits cost double until {0}.', clockTime(until));
}

export function clockTime(epochMs: number): string {
  return new Date(epochMs).toLocaleTimeString(undefined, { timeStyle: 'short' });
}
