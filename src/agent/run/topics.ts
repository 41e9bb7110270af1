import { inProject } from '../../workspace/worktrees/records.ts';
import { briefing } from '../context/notes.ts';
import { sandboxNote } from '../context/sandbox-note.ts';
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

/** It follows the mode, so it is read at each step. */
export async function sandboxTopics({ config, settings, project, updates }: RunScope): Promise<Topic[]> {
  if (config.mode !== 'auto' || !settings.trusted) return [];
  const { allowedHosts = [] } = settings;
  return [
    sandboxNote({ sandbox: await project.sandbox.current(), unattended: updates.offer.unattended, allowedHosts }),
  ];
}
