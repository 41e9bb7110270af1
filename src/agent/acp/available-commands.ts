import type { AvailableCommand } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { warnOfSkipped } from '../instructions/places.ts';
import { discoverSkills } from '../instructions/skill-discovery.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { promptCommands } from '../run/mcp-prompts.ts';
import type { TurnScope } from '../run/scope.ts';
import type { UpdateSender } from './update-sender.ts';

/** Reads the skills afresh, and tells the client of changed commands and of broken skills. */
export async function refreshSkills(
  chat: Pick<TurnScope, 'sources' | 'mcp'> & { updates: UpdateSender },
): Promise<Skill[]> {
  const { skills, skipped } = await discoverSkills(chat.sources);
  const commands = [...availableCommands(skills), ...promptCommands(chat.mcp)];
  if (chat.updates.noteTold('commands', commands))
    chat.updates.send({ sessionUpdate: 'available_commands_update', availableCommands: commands });
  warnOfSkipped(chat.sources, skipped);
  return skills;
}

/** The slash commands: the agent's own, then one for each skill whose name is free. */
function availableCommands(skills: readonly Skill[]): AvailableCommand[] {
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
    {
      name: 'bisect',
      description: t('Find the step after which a command began to fail'),
      input: { hint: t('command') },
    },
    { name: 'remember', description: t('Keep a line for every chat of this project'), input: { hint: t('text') } },
  ];
  // A skill with one of these names is older than the command, and keeps it.
  return [...own, ...later.filter(({ name }) => !fromSkills.some((skill) => skill.name === name)), ...fromSkills];
}
