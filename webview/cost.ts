import { t } from '@vscode/l10n';
import { describeCosts, tokensOf, type Usage } from '../src/protocol/cost.ts';
import { compactNumber } from './format.ts';

/** The cost where it is known, and the tokens. */
export function usageLine(usage: Usage): string {
  const tokens = tokensOf(usage) > 0 && t('{0} tokens', compactNumber(tokensOf(usage)));
  return [describeCosts(usage), tokens].filter(Boolean).join(' · ');
}

export function tokenDetail({ input, cached, output }: Usage): string {
  return t('Tokens: {0} in ({1} cached), {2} out', ...[input, cached, output].map(compactNumber));
}

/** Where the figure comes from. */
export function costSource({ costs = [] }: Usage): string {
  if (costs.length === 0) return t('No price is known for these tokens.');
  return costs.some(({ estimated }) => estimated)
    ? t("Estimated from the plan's rates.")
    : t("The cost is the host's own figure.");
}

export function usageTip(usage: Usage): string {
  return [tokensOf(usage) > 0 && tokenDetail(usage), costSource(usage)].filter(Boolean).join('\n');
}
