import { t } from '@vscode/l10n';
import { DEFAULT_COMPACT_AT } from '../../protocol/settings.ts';
import { RULES_SHARE } from '../context/briefing-budget.ts';
import { compactionThreshold, contextTokens, setupTokens } from '../context/budget.ts';
import { compact, type CompactionOptions, NoSummary, unansweredTokens } from '../context/compaction.ts';
import { planRoom, type Sizes, workingSize } from '../context/folding.ts';
import { mayCompact, runCompactHooks } from './chat-hooks.ts';
import { CompactionView, foldNotice } from './compaction-view.ts';
import { type Run, windowOf } from './run.ts';
import { reportUsage } from './usage-report.ts';

/** Of the context. The rest is for a short summary and the start of a reply. */
const MAX_UNANSWERED_SHARE = 0.9;
/** To shorten less than this would lose the user's words and gain nothing. */
const SHORT_TOKENS = 1000;
/** A summary that failed, or that a hook refused, is asked for again once the chat has grown by this factor. */
const RETRY_GROWTH = 1.25;

export type Compacted = 'done' | 'nothing_old' | 'no_summary';

type Wanted = Pick<CompactionOptions, 'keepRecent' | 'asked' | 'focus'> &
  Partial<Pick<CompactionOptions, 'keepUnanswered' | 'mustShrink'>>;

export function sizesOf(run: Run): Sizes {
  return { windowTokens: windowOf(run), compactAt: run.scope.settings.compactAt ?? DEFAULT_COMPACT_AT };
}

/** Keeps a run at its working size: by a fold, or by a summary where that frees too little. True if it did either. */
export async function makeRoom(run: Run): Promise<boolean> {
  const { scope, conversation, parentId } = run;
  const { ledger } = conversation;
  if (!hasNews(run)) return false;
  const { fold, summarize } = planRoom(ledger, sizesOf(run));
  if (summarize && (isFull(run) || contextTokens(ledger) >= run.retrySummaryAt)) {
    const end = await compactRun(run, { keepRecent: true });
    run.retrySummaryAt = end === 'done' ? 0 : contextTokens(ledger) * RETRY_GROWTH;
    if (end === 'done') return true;
  }
  if (!fold) return false;
  conversation.append(fold);
  scope.updates.notice('info', foldNotice(fold, run.skillPath.at(-1)));
  if (!parentId) reportUsage(scope, ledger);
  return true;
}

/** Rules and lists that were fitted to a larger context than the model's are fitted again. True if that freed any. */
export async function shrinkSetup(run: Run): Promise<boolean> {
  const { ledger } = run.conversation;
  const old = ledger.last('setup');
  if (!old || setupTokens(ledger) <= windowOf(run) * RULES_SHARE) return false;
  const setup = await run.makeSetup();
  const isSmaller = setup.system.length < old.system.length * 0.9;
  if (isSmaller) run.conversation.append(setup);
  return isSmaller;
}

/** To shrink what was only just shrunk would spend quota and gain nothing. */
function hasNews({ conversation }: Run): boolean {
  const latest = conversation.ledger.records.findLast(({ type }) =>
    ['compaction', 'fold', 'assistant', 'user'].includes(type),
  );
  return latest?.type !== 'compaction' && latest?.type !== 'fold';
}

function isFull(run: Run): boolean {
  return contextTokens(run.conversation.ledger) > compactionThreshold(windowOf(run));
}

/** Replaces the older messages by a summary. Where none can be written, a chat that still fits is left as it is. */
export async function compactRun(run: Run, wanted: Wanted): Promise<Compacted> {
  const { scope, conversation, signal } = run;
  const { settings, updates } = scope;
  const { ledger } = conversation;
  const sizes = sizesOf(run);
  const { windowTokens } = sizes;
  const unanswered = unansweredTokens(ledger);
  const fits = setupTokens(ledger) + unanswered < windowTokens * MAX_UNANSWERED_SHARE;
  const isSetupsFault = !fits && unanswered < SHORT_TOKENS;
  if (isSetupsFault) updates.warnOnce(largeSetupSentence(setupTokens(ledger), windowTokens), 'large setup');
  const keepUnanswered = isSetupsFault || (wanted.keepUnanswered ?? fits);
  const { size, room } = workingSize(ledger, sizes);
  const { mustShrink = isFull(run) } = wanted;
  if (!wanted.asked && !run.parentId && !(await mayCompact(run, mustShrink ? 'full' : 'auto'))) return 'no_summary';

  const view = new CompactionView(run);
  let record: Awaited<ReturnType<typeof compact>>;
  try {
    record = await compact(ledger, {
      ...wanted,
      keepUnanswered,
      mustShrink,
      signal,
      windowTokens,
      workTokens: size < compactionThreshold(windowTokens) ? room : undefined,
      async summarize(instructions, input) {
        view.begin();
        const answer = await scope.models.askEconomy(settings, { instructions, input }, signal, run.model().id);
        run.spend(answer.usage);
        return answer.text;
      },
    });
  } catch (error) {
    view.fail(error, error instanceof NoSummary);
    if (error instanceof NoSummary) return 'no_summary';
    throw error;
  }
  if (!record) return 'nothing_old';
  conversation.append(record, await run.makeSetup());
  if (run.parentId) return 'done';
  view.end(record);
  if (!keepUnanswered && !record.keepFrom) {
    updates.notice('warning', t('The newest message or result does not fit this model, so it was shortened too.'));
  }
  await runCompactHooks(run, wanted.asked ? 'manual' : 'auto', record.summary);
  reportUsage(scope, ledger);
  return 'done';
}

function largeSetupSentence(tokens: number, windowTokens: number): string {
  return t(
    'The instructions and tools alone take about {0} of the {1} tokens that this model holds. See /context for what to remove, or choose a model with a larger context.',
    tokens.toLocaleString(),
    windowTokens.toLocaleString(),
  );
}
