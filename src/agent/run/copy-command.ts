import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { CopyCommand } from '../../protocol/proof.ts';
import { newCallId } from '../repair/calls.ts';
import type { Run } from './run.ts';

/** Throws the reason where it may not run. In a sandbox it needs what auto mode needs, and without one its own permission. */
export async function permitInCopies(run: Run, command: string, seconds: number): Promise<CopyCommand> {
  const { scope, signal } = run;
  const { project, questions, updates } = scope;
  const confined = await project.sandbox.works();
  const effect = { type: 'command' as const, line: command, cwd: project.cwd, confined };
  const verdict = await scope.judge(
    [{ ...effect, shell: (await project.shell()).kind }],
    confined ? 'auto' : undefined,
  );
  if (verdict.outcome === 'deny') throw new Error(verdict.reason);
  if (verdict.outcome === 'allow') return { command, confined, seconds };

  const toolCallId = newCallId('', scope.callIds);
  const toolCall = { toolCallId, title: t('In copies of the project: {0}', command), kind: 'execute' as const };
  const options: acp.PermissionOption[] = [
    { optionId: 'allow', kind: 'allow_once', name: t('Run') },
    { optionId: 'reject', kind: 'reject_once', name: t('Reject') },
  ];
  const warning = verdict.warning ?? t('It runs several times, in copies of the project and with no sandbox.');
  const meta = { command, warning, allowedIn: verdict.allowedIn };
  updates.send({ sessionUpdate: 'tool_call', ...toolCall, status: 'pending' });
  const { optionId } = await questions.oneAtATime(() => questions.choose({ toolCall, options, meta }, signal));
  updates.send({
    sessionUpdate: 'tool_call_update',
    toolCallId,
    status: optionId === 'allow' ? 'completed' : 'failed',
  });
  if (optionId !== 'allow') throw new Error(t('The command was not approved.'));
  return { command, confined, seconds };
}
