import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { DecisionMeta } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Verdict } from '../permissions/verdict.ts';
import { newCallId } from '../repair/calls.ts';
import { textContent } from '../tools/cards.ts';
import type { Run } from './run.ts';
import type { Chosen } from './scope.ts';

export type Clearance = { granted: true; decision: DecisionMeta } | { granted: false; rejected?: true; text: string };

type Asker = Pick<Run, 'scope' | 'signal'>;

/** Asks the policy, and the user where the policy says so. */
export async function approve(run: Asker, card: acp.ToolCall, effects: Effect[]): Promise<Clearance> {
  const { scope } = run;
  const judge = (): Promise<Verdict> => abortable(scope.judge(effects), run.signal);
  const settled = (verdict: Exclude<Verdict, { outcome: 'ask' }>): Clearance =>
    verdict.outcome === 'allow'
      ? { granted: true, decision: {} }
      : { granted: false, text: `Not run. ${verdict.reason}` };

  const first = await judge();
  run.signal.throwIfAborted();
  if (first.outcome !== 'ask') return settled(first);
  // The user gets one question at a time, and an earlier answer may have settled this one.
  return scope.questions.oneAtATime(async () => {
    const verdict = await judge();
    return verdict.outcome === 'ask' ? askPermission(run, card, effects, verdict) : settled(verdict);
  });
}

async function askPermission(
  run: Asker,
  card: acp.ToolCall,
  effects: Effect[],
  { warning, always }: Extract<Verdict, { outcome: 'ask' }>,
): Promise<Clearance> {
  const command = effects.find((effect) => effect.type === 'command')?.line;
  const writes = effects.some((effect) => effect.type === 'write');
  const options: acp.PermissionOption[] = [
    { optionId: 'allow', kind: 'allow_once', name: command ? t('Run') : writes ? t('Accept') : t('Allow') },
    ...(always
      ? [{ optionId: 'always', kind: 'allow_always' as const, name: t('Always allow {0}', always.rules.join(', ')) }]
      : []),
    { optionId: 'reject', kind: 'reject_once', name: t('Reject') },
  ];
  // Some clients show only the card, so the warning goes into it.
  const content =
    warning && !run.scope.updates.offer.permissionDetails
      ? [textContent(warning), ...(card.content ?? [])]
      : card.content;
  const meta = { command, warning, rules: always?.rules };
  const { optionId, decision } = await run.scope.questions.choose(
    { toolCall: { ...card, content }, options, meta },
    run.signal,
  );
  if (optionId === 'always' && always) {
    await always.save().catch((error: unknown) => run.scope.updates.notice('warning', errorText(error)));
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
): Promise<Chosen> {
  const toolCallId = newCallId('', run.scope.callIds);
  const inCard = question !== subject.title && !run.scope.updates.offer.permissionDetails;
  const card: acp.ToolCall = {
    ...subject,
    toolCallId,
    status: 'pending',
    content: inCard ? [textContent(question)] : [],
  };
  run.show({ sessionUpdate: 'tool_call', ...card });
  try {
    return await run.scope.questions.choose({ toolCall: card, options, meta: { question } }, run.signal);
  } finally {
    run.show({ sessionUpdate: 'tool_call_update', toolCallId, status: run.signal.aborted ? 'failed' : 'completed' });
  }
}
