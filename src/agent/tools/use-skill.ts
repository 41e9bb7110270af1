import { t } from '@vscode/l10n';
import * as z from 'zod';
import { runNested } from '../skills/nested-run.ts';
import { type Skill, skillInstructions } from '../skills/skill-file.ts';
import type { Run } from '../turn/run.ts';
import { defineTool, type Tool } from './tool.ts';

const MAX_DEPTH = 3;

export function useSkillTool(run: Run, skills: readonly Skill[]): Tool {
  return defineTool({
    name: 'use_skill',
    description: 'Use a listed skill. Some run as another agent that sees nothing of this chat, so make task complete.',
    input: z.object({ name: z.string(), task: z.string().optional() }),
    kind: 'other',
    async describe({ name, task = '' }, { callId }) {
      const skill = skills.find((each) => each.name === name);
      if (!skill)
        throw new Error(
          `There is no skill named ${name}. The skills are: ${skills.map((each) => each.name).join(', ')}.`,
        );
      const path = [...run.skillPath, name].join(' > ');
      if (run.skillPath.includes(name)) throw new Error(`Refused: ${path} is a cycle. Do the work yourself.`);
      if (skill.agent && run.skillPath.length >= MAX_DEPTH) {
        throw new Error(`Refused: ${path} nests deeper than ${MAX_DEPTH} skills. Do the work yourself.`);
      }
      if (skill.agent && !task.trim()) throw new Error(`${name} runs as another agent. Give it a task.`);
      const subject = task.trim().split('\n', 1)[0]!.slice(0, 80).toWellFormed();
      return {
        title: skill.agent ? `${name}: ${subject}` : t('Use the skill {0}', name),
        effects: [],
        run: async () =>
          skill.agent
            ? runNested(run, { skill, task, callId, skills, skillTool: (nested) => useSkillTool(nested, skills) })
            : { text: skillInstructions(skill, task), content: [] },
      };
    },
  });
}
