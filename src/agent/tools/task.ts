import { t } from '@vscode/l10n';
import * as z from 'zod';
import { headOf } from '../../system/text/cut.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { ALL_NAMES, skillLine } from '../instructions/skill-text.ts';
import { type Action, defineTool, type Tool, type ToolResult } from './tool.ts';

const MAX_PROMPT_CHARS = 100_000;

/** A job for a subagent, which works inside the card `callId`. */
export interface Delegation {
  agent: Skill;
  task: string;
  callId: string;
  /** The earlier call whose conversation it goes on with. */
  resumes?: string;
}

export interface TaskRunner {
  agents: readonly Skill[];
  /** The subagent that worked in this call. */
  agentOf(callId: string): Skill | undefined;
  delegate(delegation: Delegation): Promise<ToolResult>;
}

export function taskTool({ agents, agentOf, delegate }: TaskRunner): Tool {
  return defineTool({
    name: 'task',
    description:
      'Give a large, self-contained job to a subagent. It sees nothing of this chat, so make the prompt complete; you get its last message. Several calls in one reply run side by side, but change files in turn. Do small jobs yourself.',
    input: z.object({
      prompt: z.string().trim().min(1).max(MAX_PROMPT_CHARS),
      agent: z.string().optional().describe('general (default), or explore for cheap read-only research'),
      resume: z.string().optional().describe('The id of an unfinished subagent, to let it go on'),
    }),
    kind: 'other',
    parallel: true,
    preview: { argument: 'prompt', title: subjectOf },
    async describe({ prompt, agent: name = 'general', resume }, { callId }) {
      if (name === ALL_NAMES) return listing(t('List the agents'), agents);
      const agent = resume ? agentOf(resume) : findAgent(agents, name);
      if (!agent && resume) throw new Error(`No subagent of this chat has the id ${resume}. Start a new one.`);
      if (!agent) {
        throw new Error(
          `There is no agent named ${name}. The agents are: ${agents.map((each) => each.name).join(', ')}.`,
        );
      }
      const delegation = { agent, task: prompt, callId, resumes: resume || undefined };
      return { title: titleOf(delegation), effects: [], stopsItself: true, run: () => delegate(delegation) };
    },
  });
}

/** The whole of a list that the system prompt had to shorten. */
export function listing(title: string, skills: readonly Skill[]): Action {
  return { title, effects: [], run: async () => ({ text: skills.map(skillLine).join('\n') }) };
}

/** Instructions written for Claude Code say `Explore` and `general-purpose`. */
export function findAgent(agents: readonly Skill[], name: string): Skill | undefined {
  const plain = name.toLowerCase().replace(/^(general-purpose)?$/, 'general');
  return agents.find((each) => each.name === name) ?? agents.find((each) => each.name.toLowerCase() === plain);
}

export function titleOf({ agent, task }: Pick<Delegation, 'agent' | 'task'>): string {
  return `${agent.name}: ${subjectOf(task)}`;
}

function subjectOf(task: string): string {
  return headOf(task.trim().split('\n', 1)[0]!, 80);
}
