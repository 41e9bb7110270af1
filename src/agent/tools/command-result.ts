import type { ToolCallContent } from '@agentclientprotocol/sdk/unstable';
import { GRACE_MINUTES, type Job } from '../project/job.ts';
import type { ProjectAccess } from '../project/project-access.ts';
import { sandboxHint } from './sandbox-hint.ts';
import type { ToolResult } from './tool.ts';

const MAX_WAIT_SECONDS = 3600;

export function terminalContent({ terminal: { terminalId } }: Job): ToolCallContent[] | undefined {
  return terminalId ? [{ type: 'terminal', terminalId }] : undefined;
}

/** Models that are used to other tools give milliseconds. */
export function waitMs(seconds: number): number {
  return Math.min(seconds > MAX_WAIT_SECONDS ? seconds / 1000 : seconds, MAX_WAIT_SECONDS) * 1000;
}

/** The output, and then how the command stands. Read `job.exit` first: a command may end while its output is read. */
export async function commandResult(
  job: Job,
  project: ProjectAccess,
  read: () => Promise<string>,
): Promise<ToolResult> {
  const { exit } = job;
  const text = `${(await read()) || '[No output.]'}\n${exit ? describeExit(exit) : describeRunning(job)}`;
  const hint = await sandboxHint(job, text, project);
  return {
    text: text + hint,
    failed: exit !== undefined && exit.exitCode !== 0,
    exitCode: exit?.exitCode ?? undefined,
  };
}

function describeExit({ exitCode, signal }: NonNullable<Job['exit']>): string {
  return typeof exitCode === 'number' ? `[Exit code ${exitCode}]` : `[Ended by ${signal ?? 'a signal'}]`;
}

function describeRunning({ handle, background }: Job): string {
  return background
    ? `[Running in the background with handle "${handle}". Use manage_command to read, wait or stop.]`
    : `[Still running at its deadline, with handle "${handle}". Use manage_command to wait longer or stop it; left alone, it is stopped in ${GRACE_MINUTES} minutes.]`;
}
