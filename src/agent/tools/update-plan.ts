import type { PlanEntry } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { defineTool, type Tool } from './tool.ts';

const step = z.object({ content: z.string().max(1000), status: z.enum(['pending', 'in_progress', 'completed']) });

export function updatePlanTool(setPlan: (entries: PlanEntry[]) => void): Tool {
  return defineTool({
    name: 'update_plan',
    description:
      'Show the user a checklist, for a task of three steps or more. Send the whole list each time, with one step in_progress. Complete a step only once it is verified.',
    input: z.object({ steps: z.array(step).max(100) }),
    kind: 'think',
    describe: async ({ steps }) => ({
      title: t('Update the plan'),
      effects: [],
      async run() {
        setPlan(steps.map((each) => ({ ...each, priority: 'medium' })));
        return { text: 'The plan is updated.', content: [] };
      },
    }),
  });
}
