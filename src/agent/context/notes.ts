import type { Goal } from '../../protocol/goal.ts';
import type { Mode } from '../../protocol/modes.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { listAgents, listSkills } from '../instructions/skill-text.ts';
import type { Ledger } from '../log/ledger.ts';
import { ofType, type RecordOf, type Topic } from '../log/records.ts';
import { fitList, fitRules, type Fitted } from './briefing-budget.ts';
import { describeEnvironment, MODE_NOTES, WORKTREE_NOTE } from './system-prompt.ts';

/** By topic, the newest note that the model can still see. */
type Told = ReadonlyMap<string, string>;

export interface BriefingFacts {
  shellLabel: string;
  roots: readonly string[];
  skills: readonly Skill[];
  agents: readonly Skill[];
  rules: readonly Topic[];
  isWorktree: boolean;
  /** The project's file of remembered lines. */
  memory?: string;
  windowTokens: number;
}

export function briefing(facts: BriefingFacts): Fitted<Topic[]> {
  const { shellLabel, roots, isWorktree, memory, windowTokens } = facts;
  const skills = fitList(
    facts.skills.filter(({ onlyFor }) => onlyFor !== 'user'),
    windowTokens,
  );
  // The tool's own description names those that are built in.
  const agents = fitList(
    facts.agents.filter(({ path }) => path),
    windowTokens,
  );
  const rules = fitRules(facts.rules, windowTokens);
  const sent = [
    {
      topic: 'environment',
      text: describeEnvironment(shellLabel, roots, memory) + (isWorktree ? `\n${WORKTREE_NOTE}` : ''),
    },
    ...(skills.sent.lines.length > 0 ? [{ topic: 'skills', text: listSkills(skills.sent) }] : []),
    ...(agents.sent.lines.length > 0 ? [{ topic: 'agents', text: listAgents(agents.sent) }] : []),
    ...rules.sent,
  ];
  return { sent, warnings: [skills, agents, rules].flatMap(({ warnings }) => warnings) };
}

/** Notes for what the model has not been told in its present form: these topics, the goal and the mode. */
export function newNotes(ledger: Ledger, topics: readonly Topic[], mode: Mode, trusted: boolean): RecordOf<'note'>[] {
  const told = latestNotes(ledger);
  const system = ledger.last('setup')?.system ?? '';
  const news = [...topics, ...goalTopics(ledger.last('goal')?.goal, told)]
    .filter(({ topic, text }) => (told.has(topic) ? told.get(topic) !== text : !system.includes(text)))
    .map((topic) => ({ type: 'note' as const, ...topic }));
  return [...news, ...modeNews(told, mode, trusted)];
}

export function modeNote(ledger: Ledger, mode: Mode, trusted: boolean): RecordOf<'note'>[] {
  return modeNews(latestNotes(ledger), mode, trusted);
}

function modeNews(told: Told, mode: Mode, trusted: boolean): RecordOf<'note'>[] {
  const text = MODE_NOTES[trusted ? mode : 'untrusted'];
  return (told.get('mode') ?? MODE_NOTES.default) === text ? [] : [{ type: 'note', topic: 'mode', text }];
}

/** A goal is told again after a compaction, and its end only to a model that knows of it. */
function goalTopics(goal: Goal | undefined, told: Told): Topic[] {
  if (!goal) return told.has('goal') ? [{ topic: 'goal', text: 'The goal no longer applies.' }] : [];
  const text =
    goal.kind === 'command'
      ? `Goal: the work is done only when this command passes: ${goal.text}\nIt is run for you each time you stop. Mend the cause of a failure; never weaken the check.`
      : `Goal: the work is done only when this holds: ${goal.text}\nEach time you stop, it is judged by what your calls have shown.`;
  return [{ topic: 'goal', text }];
}

function latestNotes(ledger: Ledger): Told {
  return new Map(
    ledger
      .window()
      .filter(ofType('note'))
      .map(({ topic, text }) => [topic, text]),
  );
}
