import type { PermissionOption } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Ledger } from '../log/ledger.ts';
import { askQuestion } from './approval.ts';
import type { Run } from './run.ts';
import type { TurnScope } from './scope.ts';

/** After a plan made in plan mode, asks whether to carry it out. True if the turn goes on. */
export async function offerPlan(
  scope: Pick<TurnScope, 'config' | 'settings' | 'configure'>,
  run: Run,
): Promise<boolean> {
  if (scope.config.mode !== 'plan' || !scope.settings.trusted || !endsWithPlan(run.conversation.ledger)) return false;
  const question = t('Carry out this plan?');
  // A client that does not know a question from a permission may approve it unseen, with the first option that allows.
  const neutral: PermissionOption = { optionId: 'later', kind: 'allow_once', name: t('Decide later') };
  const options: PermissionOption[] = [
    ...(run.scope.updates.offer.permissionDetails ? [] : [neutral]),
    { optionId: 'default', kind: 'allow_once', name: t('Yes, and ask before each edit') },
    { optionId: 'accept_edits', kind: 'allow_once', name: t('Yes, and accept edits') },
    { optionId: 'auto', kind: 'allow_once', name: t('Yes, and ask only for what cannot be undone') },
    { optionId: 'plan', kind: 'reject_once', name: t('Keep planning') },
  ];
  const { optionId, decision } = await askQuestion(run, { title: question, kind: 'switch_mode' }, question, options);

  const approved = optionId === 'default' || optionId === 'accept_edits' || optionId === 'auto';
  if (!approved && !decision.feedback) return false;
  if (approved) await scope.configure({ mode: optionId });
  const verdict = approved ? 'The user approved the plan. Carry it out now.' : 'The user wants the plan changed.';
  const text = decision.feedback ? `${verdict} They said: ${decision.feedback}` : verdict;
  run.conversation.append({ type: 'note', topic: 'plan', text });
  return true;
}

/** A plain answer to a question is no plan, and an offer after it would only be in the way. */
function endsWithPlan({ records }: Ledger): boolean {
  const turn = records.slice(records.findLastIndex((record) => record.type === 'user' && !record.local));
  const reply = turn.findLast((record) => record.type === 'assistant');
  const steps = reply?.text.match(/^[ #*]{0,8}(?:(?:step|步骤) ?)?\d+[.)、:：]/gim) ?? [];
  const checklist = turn.findLast((record) => record.type === 'plan');
  return steps.length >= 2 || checklist?.entries.some((entry) => entry.status !== 'completed') === true;
}
