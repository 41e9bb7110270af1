import { t } from '@vscode/l10n';
import type { QuotaWindow } from './agent-methods.ts';
import { describePeak, type Usage } from './cost.ts';

/** The answers to `/context` and `/usage` as figures, which a client can draw in place of their text. */

export const CONTEXT_PARTS = ['instructions', 'tools', 'summary', 'messages', 'replies', 'results'] as const;
export type ContextPart = (typeof CONTEXT_PARTS)[number];

/** In tokens. */
export interface ContextFill {
  used: number;
  compactsAt: number;
  /** What the model could hold. */
  size: number;
  /** Estimates, which add up to `used`. */
  parts: Record<ContextPart, number>;
}

export interface UsageRow {
  label: string;
  usage: Usage;
  /** It sums up what the other rows leave out. */
  isRest?: boolean;
}

export interface Peak {
  isNow: boolean;
  from: number;
  until: number;
}

export interface UsageFigures {
  total: Usage;
  turns: UsageRow[];
  /** A part of what their turns spent. */
  subagents: UsageRow[];
  windows: QuotaWindow[];
  /** Only on the Coding Plan. */
  peak?: Peak;
}

export interface Report {
  /** The figures stand for this many characters at the start of the text. The rest is shown below them. */
  textLength: number;
  context: ContextFill;
  /** Only of `/usage`. */
  usage?: UsageFigures;
}

export function partName(part: ContextPart): string {
  return {
    instructions: t('Instructions and rules'),
    tools: t('Tool definitions'),
    summary: t('Summary'),
    messages: t('Your messages'),
    replies: t('Replies and reasoning'),
    results: t('Tool results'),
  }[part];
}

export function windowName({ period }: QuotaWindow): string {
  return { five_hours: t('Five-hour quota'), week: t('Weekly quota'), month: t('Monthly quota') }[period];
}

export function describeRate({ isNow, from, until }: Peak): string {
  return isNow ? describePeak(until) : t('Off-peak. Credits cost double again from {0}.', dayAndTime(from));
}

export function dayAndTime(epochMs: number): string {
  return new Date(epochMs).toLocaleString(undefined, {
    month: 'short',
    day: 'numeric',
    hour: 'numeric',
    minute: '2-digit',
  });
}
