import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { type DecisionMeta, type PermissionMeta, readMeta, withMeta } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import type { Verdict } from '../permissions/verdict.ts';
import { newCallId } from '../repair/calls.ts';
import type { Effect } from '../tools/tool.ts';
import { textContent } from './cards.ts';
import { errorText } from '../../system/errors.ts';
import type { Run } from './run.ts';

export type Approval = { granted: true; decision: DecisionMeta } | { granted: false; rejected?: true; text: string };

type Asker = Pick<Run, 'session' | 'signal'>;

const decisionSchema = z.object({
  edited: z.record(z.string(), z.string()).optional(),
  feedback: z.string().optional(),
});

/** Asks the policy, and the user where the policy says so. */
export async function approve(run: Asker, card: acp.ToolCall, effects: Effect[]): Promise<Approval> {
  const { session } = run;
  const judge = (): Promise<Verdict> => session.services.policy.judge(effects, session.situation());
  const settled = (verdict: Exclude<Verdict, { outcome: 'ask' }>): Approval =>
    verdict.outcome === 'allow'
      ? { granted: true, decision: {} }
      : { granted: false, text: `Not run. ${verdict.reason}` };

  const first = await judge();
  run.signal.throwIfAborted();
  if (first.outcome !== 'ask') return settled(first);
  // The user gets one question at a time, and an earlier answer may have settled this one.
  return session.questions.run(async () => {
    const verdict = await judge();
    return verdict.outcome === 'ask' ? askPermission(run, card, effects, verdict) : settled(verdict);
  });
}

async function askPermission(
  run: Asker,
  card: acp.ToolCall,
  effects: Effect[],
  { warning, always }: Extract<Verdict, { outcome: 'ask' }>,
): Promise<Approval> {
  const command = effects.find((effect) => effect.type === 'command')?.line;
  const writes = effects.some((effect) => effect.type === 'write');
  const options: acp.PermissionOption[] = [
    { optionId: 'allow', kind: 'allow_once', name: command ? t('Run') : writes ? t('Accept') : t('Allow') },
    ...(always
      ? [{ optionId: 'always', kind: 'allow_always' as const, name: t('Always allow {0}', always.rules.join(', ')) }]
      : []),
    { optionId: 'reject', kind: 'reject_once', name: t('Reject') },
  ];
  // Other clients show only the card, so the warning goes into it.
  const content =
    warning && !run.session.outbox.showsEvents ? [textContent(warning), ...(card.content ?? [])] : card.content;
  const { optionId, decision } = await requestChoice(run, { ...card, content }, options, {
    command,
    warning,
    rules: always?.rules,
  });
  if (optionId === 'always' && always) {
    await always.save().catch((error: unknown) => run.session.outbox.notice('warning', errorText(error)));
    return { granted: true, decision };
  }
  if (optionId === 'allow') return { granted: true, decision };
  const reason = decision.feedback
    ? `They said: ${decision.feedback}`
    : 'Take another approach, or ask what they want.';
  return { granted: false, rejected: true, text: `The user rejected this call, so nothing was done. ${reason}` };
}

/** A question of the agent's own, on a card of its own. */
export async function askQuestion(
  run: Run,
  subject: Pick<acp.ToolCall, 'title' | 'kind'>,
  question: string,
  options: acp.PermissionOption[],
): ReturnType<typeof requestChoice> {
  const toolCallId = newCallId('', run.session.history.callIds);
  const inCard = question !== subject.title && !run.session.outbox.showsEvents;
  const card: acp.ToolCall = {
    ...subject,
    toolCallId,
    status: 'pending',
    content: inCard ? [textContent(question)] : [],
  };
  run.show({ sessionUpdate: 'tool_call', ...card });
  try {
    return await requestChoice(run, card, options, { question });
  } finally {
    run.show({ sessionUpdate: 'tool_call_update', toolCallId, status: run.signal.aborted ? 'failed' : 'completed' });
  }
}

/** `optionId` is undefined where the client dismissed the request. */
export async function requestChoice(
  { session, signal }: Asker,
  toolCall: acp.ToolCallUpdate,
  options: acp.PermissionOption[],
  meta: PermissionMeta,
): Promise<{ optionId: string | undefined; decision: DecisionMeta }> {
  await session.outbox.drain();
  signal.throwIfAborted();
  const request = { sessionId: session.id, toolCall, options, ...withMeta(meta) };
  const response = await abortable(
    session.peer.client.request('session/request_permission', request, { cancellationSignal: signal }),
    signal,
  );
  signal.throwIfAborted();
  return {
    optionId: response.outcome.outcome === 'selected' ? response.outcome.optionId : undefined,
    decision: decisionSchema.parse(readMeta(response)),
  };
}
