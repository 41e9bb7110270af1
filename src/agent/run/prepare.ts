import { t } from '@vscode/l10n';
import type { Endpoint } from '../../glm/endpoint.ts';
import { type ChatRequest, replyTokens } from '../../glm/request-body.ts';
import { abortable } from '../../system/abort.ts';
import { compactionThreshold, contextTokens } from '../context/budget.ts';
import type { ChatSettings } from '../context/chat-settings.ts';
import { compact, type CompactionOptions, unansweredTokens } from '../context/compaction.ts';
import { buildMessages } from '../context/messages.ts';
import { MIN_WINDOW_TOKENS } from '../context/model-limits.ts';
import { mayCompact, runStartHooks } from './chat-hooks.ts';
import { CompactionView } from './compaction-view.ts';
import { describeUnseenImages } from './describe-images.ts';
import type { Run } from './run.ts';
import { reportUsage } from './usage-report.ts';

/** Of the context. The rest is for a short summary and the start of a reply. */
const MAX_UNANSWERED_SHARE = 0.9;

export interface Prepared {
  settings: ChatSettings;
  endpoint: Endpoint;
  request: ChatRequest;
}

/** Brings the ledger up to date and within its budget, and makes the next request from it. */
export async function prepareRequest(run: Run): Promise<Prepared> {
  const { scope, conversation, signal } = run;
  signal.throwIfAborted();
  await scope.refreshSettings();
  await abortable(scope.discover(), signal);
  const { settings } = scope;
  const endpoint = scope.models.endpoint(settings);
  const { id, effort } = run.model();
  const model = scope.limits.of(id, settings);
  const servedTokens = scope.models.describe(id, settings).contextTokens;
  if (servedTokens < MIN_WINDOW_TOKENS) scope.updates.warnOnce(smallWindowSentence(servedTokens));

  await run.beforeStep();
  if (contextTokens(conversation.ledger) > compactionThreshold(model.contextTokens) && hasNews(run)) {
    await compactRun(run, { keepRecent: true });
    await run.beforeStep();
  }
  if (!model.vision) await describeUnseenImages(run);
  // The user moved the chat meanwhile, and no more of it may go to the connection that they left.
  if (scope.settings.connectionName !== settings.connectionName) return prepareRequest(run);

  const { system, tools } = conversation.ledger.last('setup')!;
  const messages = buildMessages(system, conversation.ledger.window(), model.vision);
  const maxTokens = replyTokens(model, contextTokens(conversation.ledger), settings.maxTokens);
  return { settings, endpoint, request: { model, effort, messages, tools, maxTokens } };
}

export function smallWindowSentence(tokens: number): string {
  return t(
    'The model has only {0} tokens of context here, too few for an agent. Give it 32,000 or more on its server.',
    tokens,
  );
}

/** Compacting what was only just compacted would spend quota and gain nothing. */
function hasNews({ conversation }: Run): boolean {
  const { records } = conversation.ledger;
  const latest = records.findLast(({ type }) => type === 'compaction' || type === 'assistant' || type === 'user');
  return latest?.type !== 'compaction';
}

/** False where there was nothing old enough to compact. */
export async function compactRun(
  run: Run,
  options: Pick<CompactionOptions, 'keepRecent' | 'asked' | 'focus'> & { keepUnanswered?: boolean },
): Promise<boolean> {
  const { scope, conversation, signal } = run;
  const { settings, updates } = scope;
  const { id } = run.model();
  const windowTokens = scope.limits.of(id, settings).contextTokens;
  const { keepUnanswered = unansweredTokens(conversation.ledger) < windowTokens * MAX_UNANSWERED_SHARE } = options;
  if (!options.asked && !run.parentId) await mayCompact(run, false);
  const view = new CompactionView(run);
  const record = await compact(conversation.ledger, {
    ...options,
    keepUnanswered,
    signal,
    windowTokens,
    async summarize(instructions, input) {
      view.begin();
      const answer = await scope.models.askEconomy(settings, { instructions, input }, signal, id);
      run.spend(answer.usage);
      return answer.text;
    },
  }).catch((error: unknown) => {
    view.fail(error);
    throw error;
  });
  if (!record) return false;
  conversation.append(record, await run.makeSetup());
  if (run.parentId) return true;
  view.end(record);
  if (!keepUnanswered && !record.keepFrom) {
    updates.notice('warning', t('The newest message or result does not fit this model, so it was shortened too.'));
  }
  await runStartHooks(run, 'compact');
  reportUsage(scope, conversation.ledger);
  return true;
}
