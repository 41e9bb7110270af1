import { t } from '@vscode/l10n';
import { sourceOf } from '../../glm/request-body.ts';
import { failedWith, ServiceError } from '../../glm/service-error.ts';
import type { Reply } from '../../glm/wire.ts';
import { contextTokens } from '../context/budget.ts';
import { FRESH_THOUGHT, imagesIn } from '../context/messages.ts';
import { type RepairedCall, repairCall } from '../repair/calls.ts';
import { findLeakedCalls } from '../repair/leaked-calls.ts';
import { LoopingThought } from '../repair/looping-thought.ts';
import { compactRun, shrinkSetup } from './make-room.ts';
import { type Prepared, prepareRequest } from './prepare.ts';
import { ReplyView } from './reply-view.ts';
import type { Run } from './run.ts';
import { unlistedMcpTools } from './tool-definition.ts';
import { reportUsage } from './usage-report.ts';

const MAX_OVERFLOWS = 3;

export interface Step {
  finish: Reply['finish'];
  calls: RepairedCall[];
  /** The output limit came before the thought's end. */
  onlyThought?: boolean;
}

/** One reply of the model: asked for, shown, repaired and logged. */
export async function takeStep(run: Run): Promise<Step> {
  const { scope, signal } = run;
  const view = new ReplyView(run);
  const recovery = { overflows: 0, emptyReplies: 0, loops: 0 };
  for (;;) {
    const prepared = await prepareRequest(run);
    const { settings, request } = prepared;
    try {
      const reply = await askModel(run, view, prepared);
      const step = finishStep(run, view, reply, prepared);
      if (step) return step;
      run.spend(reply.usage);
      view.discard();
      recovery.emptyReplies++;
      if (recovery.emptyReplies > 1) {
        throw new ServiceError('transient', t('The model gave an empty reply. Retry, or choose another model.'));
      }
    } catch (error) {
      if (signal.aborted) keepInterrupted(run, view);
      else view.discard();
      signal.throwIfAborted();
      if (failedWith(error, 'filtered')) return { finish: 'filtered', calls: [] };
      if (failedWith(error, 'overflow') && recovery.overflows < MAX_OVERFLOWS) {
        recovery.overflows++;
        const requestTokens = contextTokens(run.conversation.ledger);
        scope.limits.overflowed(request.model.id, settings, requestTokens, error.facts.contextTokens);
        if (await shrinkSetup(run)) continue;
        // The size is now a guess, so only the last try cuts into what the model has not answered.
        await compactRun(run, {
          keepRecent: true,
          mustShrink: true,
          keepUnanswered: recovery.overflows < MAX_OVERFLOWS,
        });
      } else if (failedWith(error, 'image', 'bad_request') && request.model.vision && sendsImages(run)) {
        // One image that the service dislikes must not block the chat for good.
        scope.limits.refusedImages(request.model.id, settings);
        scope.updates.notice('warning', `${error.message} ${t('The chat goes on without sending images.')}`);
      } else if (error instanceof LoopingThought && recovery.loops === 0) {
        recovery.loops++;
        run.conversation.append(FRESH_THOUGHT);
      } else {
        throw error;
      }
    }
  }
}

/** Subagents take turns where the service limits how many requests run at once. */
function askModel({ scope, signal, parentId }: Run, view: ReplyView, { endpoint, request }: Prepared): Promise<Reply> {
  const ask = (onRefused?: () => number | undefined): Promise<Reply> =>
    scope.models.reply(endpoint, request, {
      signal,
      listener: view,
      onResend: () => view.discard(),
      onRetry(retry) {
        const limit = retry.throttled ? onRefused?.() : undefined;
        if (limit)
          scope.updates.notice('info', t('The service limits requests, so subagents now ask {0} at a time.', limit));
        view.retry(retry);
      },
    });
  return parentId ? scope.models.throttle(endpoint).run(signal, ask) : ask();
}

/** Undefined for a reply with nothing in it. */
function finishStep(run: Run, view: ReplyView, reply: Reply, { endpoint, request }: Prepared): Step | undefined {
  const { tools = [], model } = request;
  view.visible.end();
  const { finish, usage } = reply;
  const thought = reply.thought.text + view.visible.thought;
  let { text } = view.visible;
  let rawCalls = finish === 'filtered' ? [] : reply.calls;
  if (finish === 'stop' && rawCalls.length === 0) {
    const leaked = findLeakedCalls(text.trim() ? text : thought, (name) => tools.some((tool) => tool.name === name));
    if (!leaked && !text.trim()) return undefined;
    rawCalls = leaked?.calls ?? [];
    if (leaked && text.trim()) text = leaked.text;
  }
  view.settle(text);
  if (finish === 'filtered') view.dropCalls();
  const callable = [...tools, ...unlistedMcpTools(run.tools, tools, rawCalls)];
  const calls = rawCalls.map((raw, index) => repairCall(raw, view.callId(raw, index), callable));
  const onlyThought = finish === 'length' && calls.length === 0 && !text.trim() && thought.trim() !== '';
  const { form = view.visible.thought ? 'tags' : undefined, details } = reply.thought;
  run.conversation.append({
    type: 'assistant',
    id: view.messageId,
    thought,
    thoughtMs: view.thoughtMs,
    reasoning: form && { source: sourceOf(endpoint, model), form, details },
    unfinished: onlyThought || undefined,
    text: text.trim() ? text : '',
    calls: calls.map(({ id, name, arguments: json }) => ({ id, name, arguments: json })),
    usage,
  });
  if (!run.parentId) reportUsage(run.scope, run.conversation.ledger, usage);
  return { finish, calls, onlyThought };
}

/** What the user has already read stays in the chat after Stop. */
function keepInterrupted(run: Run, view: ReplyView): void {
  view.dropCalls();
  const text = view.visible.text.slice(0, view.visible.shown);
  const thought = view.thoughtSoFar + view.visible.thought;
  if (!text && !thought) return;
  run.conversation.append({
    type: 'assistant',
    id: view.messageId,
    thought,
    thoughtMs: view.thoughtMs,
    text,
    calls: [],
  });
}

function sendsImages(run: Run): boolean {
  return run.conversation.ledger.window().some((record) => imagesIn(record).length > 0);
}
