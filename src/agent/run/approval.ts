import { randomUUID } from 'node:crypto';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { DecisionMeta, PermissionMeta } from '../../protocol/meta.ts';
import { isMode, type Mode } from '../../protocol/modes.ts';
import { abortable } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Verdict } from '../permissions/verdict.ts';
import { newCallId } from '../repair/calls.ts';
import { textContent } from '../tools/cards.ts';
import type { Run } from './run.ts';
import type { Chosen } from './scope.ts';

/** `decision` holds what the user said with any approval, even where the call is then refused. */
export type Clearance = { decision: DecisionMeta } & (
  | { granted: true }
  | { granted: false; rejected?: true; text: string }
);

type AskVerdict = Extract<Verdict, { outcome: 'ask' }>;
type Asker = Pick<Run, 'scope' | 'signal'>;

/** In the result of a rejected call, ahead of the user's own words. */
export const THEY_SAID = 'They said:';

/** Asks the policy, and the user where the policy says so. */
export async function approve(run: Asker, card: acp.ToolCall, effects: Effect[]): Promise<Clearance> {
  const first = await judge(run, effects);
  if (first.outcome !== 'ask') return settled(first, {});
  return run.scope.questions.oneAtATime(() => askUntilSettled(run, card, effects));
}

/** The same for several edits, which the user is asked about in one review. The clearances come in their order. */
export async function approveTogether(
  run: Asker,
  calls: { card: acp.ToolCall; effects: Effect[] }[],
): Promise<Clearance[]> {
  return run.scope.questions.oneAtATime(async () => {
    const { roots } = run.scope.project;
    const verdicts = await Promise.all(calls.map(({ effects }) => judge(run, effects)));
    const size = verdicts.filter(({ outcome }) => outcome === 'ask').length;
    const batch = size > 1 ? { id: randomUUID(), size } : undefined;
    const answers = await Promise.all(
      verdicts.map(async (verdict, index) => {
        const { card, effects } = calls[index]!;
        return verdict.outcome === 'ask' ? askPermission(run, card, effects, verdict, batch) : settled(verdict, {});
      }),
    );
    if (run.scope.project.roots === roots) return answers;
    for (const [index, { card, effects }] of calls.entries()) {
      const { granted, decision } = answers[index]!;
      const verdict = verdicts[index]!;
      const accepted = verdict.outcome === 'ask' ? verdict : undefined;
      if (granted) answers[index] = await askUntilSettled(run, card, effects, decision, accepted);
    }
    return answers;
  });
}

/**
 * The call is judged afresh, since an earlier answer may have settled it. If the folders change while the user decides,
 * it is judged once more, and asked about again if that brings a new warning.
 */
async function askUntilSettled(
  run: Asker,
  card: acp.ToolCall,
  effects: Effect[],
  decision: DecisionMeta = {},
  accepted?: AskVerdict,
): Promise<Clearance> {
  const { project } = run.scope;
  for (;;) {
    const { roots } = project;
    const verdict = await judge(run, effects);
    if (verdict.outcome !== 'ask') return settled(verdict, decision);
    if (accepted && (!verdict.warning || verdict.warning === accepted.warning)) return { granted: true, decision };
    const answer = await askPermission(run, withEdits(card, decision), effects, verdict);
    decision = mergeDecisions(decision, answer.decision);
    if (!answer.granted || project.roots === roots) return { ...answer, decision };
    accepted = verdict;
  }
}

function judge({ scope, signal }: Asker, effects: Effect[]): Promise<Verdict> {
  return abortable(scope.judge(effects), signal);
}

function settled(verdict: Exclude<Verdict, AskVerdict>, decision: DecisionMeta): Clearance {
  if (verdict.outcome === 'allow') return { granted: true, decision };
  return { granted: false, decision, text: `Not run. ${verdict.reason}` };
}

/** Approval is of exact text, so a second question shows the proposal as the user left it. */
function withEdits(card: acp.ToolCall, { edited = {} }: DecisionMeta): acp.ToolCall {
  const content = card.content?.map((each) =>
    each.type === 'diff' ? { ...each, newText: edited[each.path] ?? each.newText } : each,
  );
  return { ...card, content };
}

function mergeDecisions(earlier: DecisionMeta, later: DecisionMeta): DecisionMeta {
  return {
    edited: { ...earlier.edited, ...later.edited },
    feedback: [earlier.feedback, later.feedback].filter(Boolean).join('\n'),
  };
}

async function askPermission(
  run: Asker,
  card: acp.ToolCall,
  effects: Effect[],
  { warning, always, wider = [], allowedIn }: AskVerdict,
  batch?: PermissionMeta['batch'],
): Promise<Clearance> {
  const line = effects.find((effect) => effect.type === 'command')?.line;
  const command = line ?? effects.find((effect) => effect.type === 'debug')?.code;
  const writes = effects.some((effect) => effect.type === 'write');
  const modes = line || writes ? modesThatAskLess(run.scope.config.mode) : {};
  const lasting = new Map(
    always && [['always', always], ...wider.map((each, index) => [`wider_${index}`, each] as const)],
  );
  const options: acp.PermissionOption[] = [
    { optionId: 'allow', kind: 'allow_once', name: command ? t('Run') : writes ? t('Accept') : t('Allow') },
    ...[...lasting].map(([optionId, { rules }]) => ({
      optionId,
      kind: 'allow_always' as const,
      name: t('Always allow {0}', rules.join(', ')),
    })),
    { optionId: 'reject', kind: 'reject_once', name: t('Reject') },
    ...Object.entries(modes).map(([optionId, name]) => ({
      optionId,
      kind: 'allow_always' as const,
      name: t('Allow, and switch to {0}', name),
    })),
  ];
  // Some clients show only the card, so the warning goes into it.
  const content =
    warning && !run.scope.updates.offer.permissionDetails
      ? [textContent(warning), ...(card.content ?? [])]
      : card.content;
  const meta = { command, warning, rules: always?.rules, modes, allowedIn, batch };
  const { optionId, decision } = await run.scope.questions.choose(
    { toolCall: { ...card, content }, options, meta },
    run.signal,
  );
  const remembered = lasting.get(optionId ?? '');
  if (remembered) {
    await remembered.save().catch((error: unknown) => run.scope.updates.notice('warning', errorText(error)));
    return { granted: true, decision };
  }
  if (isMode(optionId) && optionId in modes) {
    await run.scope.configure({ mode: optionId });
    return { granted: true, decision };
  }
  if (optionId === 'allow') return { granted: true, decision };
  if (run.scope.updates.offer.unattended)
    return { granted: false, rejected: true, decision: {}, text: nobodyToAsk(run.scope.config.mode, effects, warning) };
  const reason = decision.feedback
    ? `${THEY_SAID} ${decision.feedback}`
    : 'Take another approach, or ask what they want.';
  return {
    granted: false,
    rejected: true,
    decision: {},
    text: `The user rejected this call, so nothing was done. ${reason}`,
  };
}

/** The reason, and the way that is allowed. */
function nobodyToAsk(mode: Mode, effects: Effect[], warning: string | undefined): string {
  const command = effects.find((effect) => effect.type === 'command');
  const allowed = {
    plan: 'reading the workspace',
    default: 'reading the workspace, and commands that only read it',
    accept_edits: 'reading and editing the workspace, and commands that only read it',
    auto: 'work in the workspace that shows no secret and changes no control file',
    bypass_permissions: 'any call that does not have this cause',
  }[mode];
  const way =
    command?.access === 'network'
      ? 'Without access it runs in the sandbox, and reaches the hosts that the run was given with --allow-host.'
      : command?.access
        ? 'Without access it runs in the sandbox.'
        : `This run allows ${allowed}.`;
  const reason = warning ? ` ${warning}` : '';
  return `Not run: this call needs approval, and nobody is there to give it.${reason} ${way} Do what you can within that, and say what is left.`;
}

/** By id, with their names. */
function modesThatAskLess(mode: Mode): Record<string, string> {
  if (mode === 'default') return { accept_edits: t('Accept edits'), auto: t('Auto') };
  return mode === 'accept_edits' ? { auto: t('Auto') } : {};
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
