import { t } from '@vscode/l10n';
import type { Goal } from '../../../protocol/goal.ts';
import { goalOf } from '../../log/goal-state.ts';
import type { Run } from '../run.ts';
import type { SlashCommand } from '../slash-commands.ts';
import { say } from '../user-calls.ts';
import { PromptError } from '../user-message.ts';
import { setGoal } from './set-goal.ts';

const MAX_GOAL_CHARS = 4000;

/** `/until` and `/goal`. The first line after `/until` is the command, and any further lines are the task. */
export function goalCommand(kind: Goal['kind'], typed: string): SlashCommand {
  const answer = (start: (run: Run) => void): SlashCommand => ({
    message: { local: true },
    start: async (run) => start(run),
  });
  if (!typed) return answer((run) => say(run, usage(kind)));
  if (/^(clear|off)$/i.test(typed)) return answer(clearGoal);
  const [text = '', ...more] = kind === 'command' ? typed.split(/\r?\n/) : [typed];
  const goal = { kind, text: text.trim() };
  const problem = problemWith(goal);
  if (problem) return answer((run) => say(run, problem));
  const task = more.join('\n').trim();
  return {
    message: { expansion: task || (kind === 'command' ? `Make this command pass: ${goal.text}` : goal.text) },
    checksFirst: kind === 'command' && !task,
    start: async (run) => setGoal(run, goal),
  };
}

/** For a goal that comes with a prompt. */
export function checkGoal(goal: Goal): void {
  const problem = goal.text.trim() ? problemWith(goal) : usage(goal.kind);
  if (problem) throw new PromptError(problem);
}

function clearGoal(run: Run): void {
  if (!goalOf(run.conversation.ledger)) return say(run, t('This chat has no goal.'));
  setGoal(run, undefined);
  say(run, t('The goal is cleared.'));
}

function problemWith({ text }: Goal): string | undefined {
  if (text.length <= MAX_GOAL_CHARS) return undefined;
  return t('A goal can have {0} characters. Shorten it, and send the details as a message.', MAX_GOAL_CHARS);
}

function usage(kind: Goal['kind']): string {
  return kind === 'command'
    ? t('Name the command that must pass, as in `/until npm test`. `/until clear` ends it.')
    : t('Say what must be true, as in `/goal every page has a title`. `/goal clear` ends it.');
}
