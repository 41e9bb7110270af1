import { t } from '@vscode/l10n';
import type { Endpoint } from '../../glm/endpoint.ts';
import type { ChatRequest } from '../../glm/request-body.ts';
import type { TokenUsage } from '../../glm/wire.ts';
import { type UsageMeta, withMeta } from '../../protocol/meta.ts';
import { compactionThreshold, contextTokens } from '../context/budget.ts';
import { compact } from '../context/compaction.ts';
import { buildMessages } from '../context/messages.ts';
import { compactedSentence } from '../sessions/replay.ts';
import { describeUnseenImages } from './describe-images.ts';
import type { Run } from './run.ts';

/** Brings the history up to date and within its budget, and makes the next request from it. */
export async function prepareRequest(run: Run): Promise<{ endpoint: Endpoint; request: ChatRequest }> {
  const { session, conversation, signal } = run;
  signal.throwIfAborted();
  await session.refreshSettings();
  const { settings, endpoint } = await session.services.models.connection();
  const { id, effort } = run.model();
  const model = session.limits.of(id, settings);
  await run.beforeStep();
  if (contextTokens(conversation.history) > compactionThreshold(model.contextTokens) && hasNews(run)) {
    await compactRun(run, { keepRecent: true });
    await run.beforeStep();
  }
  if (!model.vision) await describeUnseenImages(run);
  const { system, tools } = conversation.history.last('setup')!;
  const messages = buildMessages(system, conversation.history.window(), model.vision);
  return { endpoint, request: { model, effort, messages, tools, maxTokens: settings.maxTokens } };
}

/** Compacting what was only just compacted would spend quota and gain nothing. */
function hasNews({ conversation }: Run): boolean {
  const { records } = conversation.history;
  const latest = records.findLast(({ type }) => type === 'compaction' || type === 'assistant' || type === 'user');
  return latest?.type !== 'compaction';
}

export async function compactRun(run: Run, options: { keepRecent: boolean; focus?: string }): Promise<void> {
  const { session, conversation, signal } = run;
  const { id } = run.model();
  session.outbox.event({ type: 'busy', text: t('Summarizing earlier messages…') });
  const record = await compact(conversation.history, {
    ...options,
    signal,
    windowTokens: session.limits.of(id, session.settings).contextTokens,
    async summarize(instructions, input) {
      const answer = await session.services.models.askEconomy({ instructions, input }, signal, id);
      run.spend(answer.usage);
      return answer.text;
    },
  });
  conversation.append(record, await run.makeSetup());
  if (!run.parentId) session.outbox.notice('info', compactedSentence());
  reportUsage(run, undefined);
}

export function reportUsage(
  { session, parentId }: Pick<Run, 'session' | 'parentId'>,
  usage: TokenUsage | undefined,
): void {
  if (parentId) return;
  session.outbox.send({
    sessionUpdate: 'usage_update',
    used: Math.round(contextTokens(session.history)),
    size: session.limits.of(session.config.model, session.settings).contextTokens,
    ...(usage ? withMeta<UsageMeta>({ cachedShare: usage.cached / usage.input }) : {}),
  });
}
