import { findModel } from '../../glm/models.ts';
import { contextTokens } from '../context/budget.ts';
import type { Skill } from '../instructions/skill-file.ts';
import type { Run } from './run.ts';

/** Skills written for other agents name their models by class. */
export function chooseModel(parent: Run, wanted: string | undefined): ReturnType<Run['model']> {
  const { models, settings, config } = parent.scope;
  if (!wanted || /^economy$|haiku/i.test(wanted))
    return { id: models.economyId(settings, config.model), effort: 'low' };
  if (/^(inherit|default|best)$|sonnet|opus|^claude/i.test(wanted)) return parent.model();
  return { id: findModel(wanted).id, effort: config.effort };
}

/** A skill that works in the chat has its model for the rest of the turn, unless the chat is too long for that one. */
export function adoptModel(run: Run, { model }: Skill): void {
  if (!model) return;
  const { scope } = run;
  const chosen = chooseModel(run, model);
  if (contextTokens(run.conversation.ledger) > scope.limits.of(chosen.id, scope.settings).contextTokens / 2) return;
  const [usual, before] = [run.model, JSON.stringify(scope.config)];
  // A choice that the user makes meanwhile wins.
  run.model = () => (JSON.stringify(scope.config) === before ? chosen : usual());
}
