import type { PermissionOption } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { askUserTool } from '../tools/ask-user.ts';
import { mcpTools } from '../tools/mcp-tools.ts';
import { projectTools } from '../tools/project-tools.ts';
import type { Tool } from '../tools/tool.ts';
import { updatePlanTool } from '../tools/update-plan.ts';
import { askQuestion } from './approval.ts';
import type { Run } from './run.ts';
import type { TurnScope } from './scope.ts';
import { delegatingTools } from './subagents/delegate.ts';
import type { Team } from './subagents/team.ts';

/** Every tool of a chat's turn, in the order that the model sees. */
export async function chatTools(
  scope: Pick<TurnScope, 'project' | 'questions' | 'serviceTools' | 'mcp' | 'settleServers'>,
  run: Run,
  team: Team,
): Promise<Tool[]> {
  const { signal } = run;
  const builtIn = [
    ...projectTools(scope.project),
    ...scope.serviceTools(),
    updatePlanTool((entries) => {
      run.conversation.append({ type: 'plan', entries });
      run.show({ sessionUpdate: 'plan', entries });
    }),
    askUserTool((question, callId) => scope.questions.ask(question, callId, signal)),
    ...delegatingTools(run, team),
  ];
  const askConsent = async (title: string, question: string): Promise<boolean> => {
    const options: PermissionOption[] = [
      { optionId: 'allow', kind: 'allow_always', name: t('Start them') },
      { optionId: 'reject', kind: 'reject_once', name: t('Not now') },
    ];
    const card = { title, kind: 'other' as const };
    return (await askQuestion(run, card, question, options)).optionId === 'allow';
  };
  await scope.settleServers({ signal, askConsent });
  return [...builtIn, ...mcpTools(scope.mcp)];
}
