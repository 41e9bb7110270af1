import { ofType } from '../log/records.ts';
import type { Run } from './run.ts';

const TOPIC = 'unfinished-plan';

/**
 * True where the model stopped with steps of its plan open, and has now been told. That happens once for a message, and
 * only for a plan written since: an older one may have been dropped on purpose.
 */
export function remindsOfPlan({ scope, conversation, steps }: Run): boolean {
  // Where nothing may be changed, the open plan is the answer.
  if (scope.config.mode === 'plan' || !scope.settings.trusted || steps.isSpent) return false;
  const { records } = conversation.ledger;
  const turn = records.slice(records.findLastIndex((record) => record.type === 'user' && !record.local));
  const open = turn.findLast(ofType('plan'))?.entries.filter(({ status }) => status !== 'completed') ?? [];
  if (open.length === 0 || turn.filter(ofType('note')).some(({ topic }) => topic === TOPIC)) return false;
  const lines = [
    'Your plan still has open steps:',
    ...open.map(({ content }) => `- ${content}`),
    'Do them now. If they are done or no longer needed, update the plan. If you cannot go on without the user, say why. Then end with your whole answer.',
  ];
  conversation.append({ type: 'note', topic: TOPIC, text: lines.join('\n') });
  return true;
}
