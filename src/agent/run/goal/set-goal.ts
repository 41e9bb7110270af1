import type { Goal } from '../../../protocol/goal.ts';
import { goalOf } from '../../log/goal-state.ts';
import type { Run } from '../run.ts';

/** Without a goal, it clears the one that the chat has. */
export function setGoal({ conversation, scope }: Pick<Run, 'conversation' | 'scope'>, goal: Goal | undefined): void {
  conversation.append({ type: 'goal', goal });
  scope.updates.goal(goalOf(conversation.ledger));
}
