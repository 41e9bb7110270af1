import { memoryFile } from '../../workspace/setup/memory.ts';
import { inProject } from '../../workspace/worktrees/records.ts';
import { fitRules, type Fitted } from '../context/briefing-budget.ts';
import { estimateTokens } from '../context/clip.ts';
import { briefing } from '../context/notes.ts';
import { sandboxNote } from '../context/sandbox-note.ts';
import { isRule, rootRules, touchedRules } from '../instructions/rules.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { ofType, type Topic } from '../log/records.ts';
import { type Run, windowOf } from './run.ts';
import type { RunScope } from './scope.ts';

/** The environment, skills, agents and rules as they are now, as far as the run's model has room for them. */
export async function readTopics(
  run: Run,
  { skills, agents }: Record<'skills' | 'agents', readonly Skill[]>,
): Promise<Topic[]> {
  const { project, sources } = run.scope;
  const [shell, rules] = await Promise.all([project.shell(), rootRules(sources)]);
  const isWorktree = inProject(sources.env, project.cwd) !== project.cwd;
  const [root] = run.parentId ? [] : sources.roots;
  const place = {
    shellLabel: shell.label,
    roots: project.roots,
    isWorktree,
    memory: root && memoryFile(sources.env, root),
  };
  return withWarnings(run, briefing({ ...place, skills, agents, rules, windowTokens: windowOf(run) }));
}

/** The rules that the last calls bring in. They get what the rules that the model already has leave of the budget. */
export async function ruleTopics(run: Run): Promise<Topic[]> {
  const { scope, conversation, touched } = run;
  const joining = await touchedRules(scope.sources, touched);
  if (joining.length === 0) return [];
  const root = fitRules(await rootRules(scope.sources), windowOf(run)).sent;
  const told = conversation.ledger.window().filter(ofType('note')).filter(isRule);
  const known = new Map([...told, ...root].map(({ topic, text }) => [topic, text]));
  const news = joining.filter(({ topic, text }) => known.get(topic) !== text);
  for (const { topic } of news) known.delete(topic);
  return withWarnings(run, fitRules(news, windowOf(run), estimateTokens([...known.values()].join(''))));
}

function withWarnings({ scope }: Run, { sent, warnings }: Fitted<Topic[]>): Topic[] {
  for (const warning of warnings) scope.updates.warnOnce(warning);
  return sent;
}

/** It follows the mode, so it is read at each step. */
export async function sandboxTopics({ config, settings, project, updates }: RunScope): Promise<Topic[]> {
  if (config.mode !== 'auto' || !settings.trusted) return [];
  const { allowedHosts = [] } = settings;
  return [
    sandboxNote({ sandbox: await project.sandbox.current(), unattended: updates.offer.unattended, allowedHosts }),
  ];
}
