import type { AvailableCommand } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Skill } from '../instructions/skill-file.ts';

/** The slash commands: the agent's own, then one for each skill whose name is free. */
export function availableCommands(skills: readonly Skill[]): AvailableCommand[] {
  const own: AvailableCommand[] = [
    {
      name: 'compact',
      description: t('Summarize the chat so far to free context'),
      input: { hint: t('what to keep') },
    },
    { name: 'init', description: t('Write an AGENTS.md for this project') },
    { name: 'usage', description: t('Show token use and the plan quota') },
  ];
  const fromSkills = skills
    .filter((skill) => skill.onlyFor !== 'model' && !own.some(({ name }) => name === skill.name))
    .map(({ name, description, label, hint }) => ({
      name,
      description: label ?? description,
      input: { hint: hint ?? t('task') },
    }));
  const later: AvailableCommand[] = [
    { name: 'context', description: t('Show the rules, skills, hooks and servers of this chat') },
    { name: 'until', description: t('Keep working until a command passes'), input: { hint: t('command') } },
    { name: 'goal', description: t('Keep working until something is true'), input: { hint: t('condition') } },
  ];
  // A skill with one of these names is older than the command, and keeps it.
  return [...own, ...later.filter(({ name }) => !fromSkills.some((skill) => skill.name === name)), ...fromSkills];
}
