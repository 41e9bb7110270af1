import { t } from '@vscode/l10n';
import type { Endpoint } from '../../glm/endpoint.ts';
import type { ChatRequest } from '../../glm/request-body.ts';
import type { TokenUsage } from '../../glm/wire.ts';
import { type UsageMeta, withMeta } from '../../protocol/meta.ts';
import { compactionThreshold, contextTokens } from '../context/budget.ts';
import { compact, type CompactionOptions } from '../context/compaction.ts';
import { buildMessages } from '../context/messages.ts';
import type { Ledger } from '../log/ledger.ts';
import { describeUnseenImages } from './describe-images.ts';
import type { Run } from './run.ts';
import type { RunScope } from './scope.ts';

/** Brings the ledger up to date and within its budget, and makes the next request from it. */
export async function prepareRequest(run: Run): Promise<{ endpoint: Endpoint; request: ChatRequest }> {
  const { scope, conversation, signal } = run;
  signal.throwIfAborted();
  await scope.refreshSettings();
  const { settings, endpoint } = await scope.models.connection();
  const { id, effort } = run.model();
  const model = scope.limits.of(id, settings);
  await run.beforeStep();
  if (contextTokens(conversation.ledger) > compactionThreshold(model.contextTokens) && hasNews(run)) {
    await compactRun(run, { keepRecent: true });
    await run.beforeStep();
  }
  if (!model.vision) await describeUnseenImages(run);
  const { system, tools } = conversation.ledger.last('setup')!;
  const messages = buildMessages(system, conversation.ledger.window(), model.vision);
  return { endpoint, request: { model, effort, messages, tools, maxTokens: settings.maxTokens } };
}

/** Compacting what was only just compacted would spend quota and gain nothing. */
function hasNews({ conversation }: Run): boolean {
  const { records } = conversation.ledger;
  const latest = records.findLast(({ type }) => type === 'compaction' || type === 'assistant' || type === 'user');
  return latest?.type !== 'compaction';
}

export async function compactRun(
  run: Run,
  options: Pick<CompactionOptions, 'keepRecent' | 'asked' | 'focus'>,
): Promise<void> {
  const { scope, conversation, signal } = run;
  const { id } = run.model();
  scope.updates.event({ type: 'busy', text: t('Summarizing earlier messages…') });
  const record = await compact(conversation.ledger, {
    ...options,
    signal,
    windowTokens: scope.limits.of(id, scope.settings).contextTokens,
    async summarize(instructions, input) {
      const answer = await scope.models.askEconomy({ instructions, input }, signal, id);
      run.spend(answer.usage);
      return answer.text;
    },
  });
  conversation.append(record, await run.makeSetup());
  if (run.parentId) return;
  scope.updates.notice('info', compactedSentence());
  reportUsage(scope, conversation.ledger);
}

export function compactedSentence(): string {
  return t('Earlier messages were summarized to make room. You can still read them here.');
}

export function reportUsage(
  { updates, limits, config, settings }: Pick<RunScope, 'updates' | 'limits' | 'config' | 'settings'>,
  ledger: Ledger,
  usage?: TokenUsage,
): void {
  updates.send({
    sessionUpdate: 'usage_update',
    used: Math.round(contextTokens(ledger)),
    size: limits.of(config.model, settings).contextTokens,
    ...(usage ? withMeta<UsageMeta>({ cachedShare: usage.cached / usage.input }) : {}),
  });
}
