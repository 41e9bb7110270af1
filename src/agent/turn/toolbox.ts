import type { PermissionOption } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { Skill } from '../skills/skill-file.ts';
import { askUserTool } from '../tools/ask-user.ts';
import type { Tool } from '../tools/tool.ts';
import { updatePlanTool } from '../tools/update-plan.ts';
import { useSkillTool } from '../tools/use-skill.ts';
import { workspaceTools } from '../tools/workspace-tools.ts';
import { askQuestion } from './approval.ts';
import type { Run } from './run.ts';

/** The service's limit. */
const MAX_TOOLS = 128;

/** Every tool of a chat's turn, in the order that the model sees. */
export async function chatTools(run: Run, skills: readonly Skill[]): Promise<Tool[]> {
  const { session, signal } = run;
  const { mcp, serviceTools } = session.services;
  const builtIn = [
    ...workspaceTools(session.workspace),
    ...serviceTools,
    updatePlanTool(run),
    askUserTool(run),
    useSkillTool(run, skills),
  ];
  const askConsent = async (question: string): Promise<boolean> => {
    const options: PermissionOption[] = [
      { optionId: 'allow', kind: 'allow_always', name: t('Start them') },
      { optionId: 'reject', kind: 'reject_once', name: t('Not now') },
    ];
    const card = { title: t("Start this project's MCP servers?"), kind: 'other' as const };
    return (await askQuestion(run, card, question, options)).optionId === 'allow';
  };
  return [...builtIn, ...(await mcp.tools(session.id, { signal, askConsent, limit: MAX_TOOLS - builtIn.length }))];
}
