import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Skill } from '../instructions/skill-file.ts';
import { ALL_NAMES, skillInstructions } from '../instructions/skill-text.ts';
import { type Delegation, listing, titleOf } from './task.ts';
import { defineTool, type Tool, type ToolResult } from './tool.ts';

const MAX_DEPTH = 3;

export interface SkillRunner {
  skills: readonly Skill[];
  /** The subagents that led here, outermost first. */
  skillPath: readonly string[];
  /** The calls that the user made, with a slash command. */
  usersCalls: ReadonlySet<string>;
  /** A skill joins the chat. */
  adopt(skill: Skill): void;
  delegate(delegation: Delegation): Promise<ToolResult>;
}

export function useSkillTool({ skills, skillPath, usersCalls, adopt, delegate }: SkillRunner): Tool {
  return defineTool({
    name: 'use_skill',
    description: 'Use a listed skill. Some run as another agent that sees nothing of this chat, so make task complete.',
    input: z.object({ name: z.string(), task: z.string().optional() }),
    kind: 'other',
    // Only the chat itself has subagents side by side, so that their number stays within the user's limit.
    parallel: skillPath.length === 0,
    async describe({ name, task = '' }, { callId }) {
      const skill = skills.find((each) => each.name === name);
      const offered = skills.filter(({ onlyFor }) => onlyFor !== 'user');
      if (name === ALL_NAMES) return listing(t('List the skills'), offered);
      const names = offered.map((each) => each.name);
      if (!skill) throw new Error(`There is no skill named ${name}. The skills are: ${names.join(', ')}.`);
      if (skill.onlyFor === 'user' && !usersCalls.has(callId))
        throw new Error(`Only the user may start ${name}, with /${name}. Do not carry out its steps another way.`);
      const path = [...skillPath, name].join(' > ');
      if (skillPath.includes(name)) throw new Error(`Refused: ${path} is a cycle. Do the work yourself.`);
      if (skill.agent && skillPath.length >= MAX_DEPTH) {
        throw new Error(`Refused: ${path} nests deeper than ${MAX_DEPTH} skills. Do the work yourself.`);
      }
      if (skill.agent && !task.trim()) throw new Error(`${name} runs as another agent. Give it a task.`);
      return {
        title: skill.agent ? titleOf({ agent: skill, task }) : t('Use the skill {0}', name),
        effects: [],
        stopsItself: true,
        async run() {
          if (skill.agent) return delegate({ agent: skill, task, callId });
          adopt(skill);
          return { text: skillInstructions(skill, task), instructionsOf: skill.path, content: [] };
        },
      };
    },
  });
}
