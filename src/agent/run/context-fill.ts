import { t } from '@vscode/l10n';
import { CONTEXT_PARTS, type ContextFill, type ContextPart } from '../../protocol/reports.ts';
import { DEFAULT_COMPACT_AT } from '../../protocol/settings.ts';
import { contextTokens, recordTokens } from '../context/budget.ts';
import { estimateTokens } from '../context/clip.ts';
import { workingSize } from '../context/folding.ts';
import type { Ledger } from '../log/ledger.ts';
import type { ChatRecord } from '../log/records.ts';
import type { RunScope } from './scope.ts';

export type Sizing = Pick<RunScope, 'limits' | 'config' | 'settings'>;

const PART_OF: Partial<Record<ChatRecord['type'], ContextPart>> = {
  compaction: 'summary',
  user: 'messages',
  assistant: 'replies',
  result: 'results',
};

export function contextSizes({ limits, config, settings }: Sizing, ledger: Ledger): Omit<ContextFill, 'parts'> {
  const size = limits.of(config.model, settings).contextTokens;
  const working = workingSize(ledger, { windowTokens: size, compactAt: settings.compactAt ?? DEFAULT_COMPACT_AT });
  return { used: Math.round(contextTokens(ledger)), compactsAt: Math.round(working.size), size };
}

/** The host counts only the whole request, so that count is shared out by our estimates of the parts. */
export function contextFill(scope: Sizing, ledger: Ledger): ContextFill {
  const sizes = contextSizes(scope, ledger);
  const setup = ledger.last('setup');
  const parts = {
    instructions: estimateTokens(setup?.system ?? ''),
    tools: setup ? estimateTokens(JSON.stringify(setup.tools)) : 0,
    summary: 0,
    messages: 0,
    replies: 0,
    results: 0,
  };
  for (const record of ledger.window()) parts[PART_OF[record.type] ?? 'instructions'] += recordTokens(record);
  let estimateLeft = Object.values(parts).reduce((sum, tokens) => sum + tokens);
  let countLeft = sizes.used;
  for (const part of CONTEXT_PARTS) {
    const share = parts[part] && Math.round((countLeft * parts[part]) / estimateLeft);
    estimateLeft -= parts[part];
    countLeft -= share;
    parts[part] = share;
  }
  return { ...sizes, parts };
}

export function describeFill({ used, size, compactsAt }: ContextFill): string {
  const context = t('Context: {0} of {1} tokens', used.toLocaleString(), size.toLocaleString());
  return t('{0}, compacted at {1}', context, compactsAt.toLocaleString());
}
