import { inProject } from '../../workspace/worktrees/records.ts';
import { briefing } from '../context/notes.ts';
import { rootRules } from '../instructions/rules.ts';
import type { Skill } from '../instructions/skill-file.ts';
import type { Topic } from '../log/records.ts';
import type { RunScope } from './scope.ts';

/** The environment, skills, agents and rules as they are now. */
export async function readTopics(
  { project, sources }: Pick<RunScope, 'project' | 'sources'>,
  { skills, agents }: Record<'skills' | 'agents', readonly Skill[]>,
): Promise<Topic[]> {
  const [shell, rules] = await Promise.all([project.shell(), rootRules(sources)]);
  const isWorktree = inProject(sources.env, project.cwd) !== project.cwd;
  return briefing({ shellLabel: shell.label, roots: project.roots, skills, agents, rules, isWorktree });
}
