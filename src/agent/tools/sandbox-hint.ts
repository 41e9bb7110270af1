import type { Blocked, Refused } from '../../protocol/sandbox.ts';
import { shortName } from '../../system/paths.ts';
import { MASK_START } from '../../system/secret-values.ts';
import type { Job } from '../project/job.ts';
import type { ProjectAccess } from '../project/project-access.ts';

const LISTS_PROCESSES = /(^|[;&|(\n])\s*(ps|pgrep|pidof|pkill|killall|top|lsof|fuser|ss|netstat)(\s|$)/;
const MAX_PORTS = 10;

/** What the sandbox did to a command that its output does not show, and the way that is allowed. Each is said once. */
export async function sandboxHint(job: Job, output: string, project: ProjectAccess): Promise<string> {
  const { id, confinement } = job.terminal;
  const sandbox = await project.sandbox.current();
  const unattended = project.client.offer.unattended;
  if (output.includes(MASK_START))
    job.note(`Secret values are shown to you as ${MASK_START}NAME]. The command had the real ones.`);
  if (confinement && job.exit?.exitCode && /^(bwrap|nsenter|sandbox-exec): /.test(output))
    job.note('The sandbox could not start this command, so it did not run. Say so in your reply.');
  if (confinement)
    for (const hint of hintsOf(await project.sandbox.refused(id), project.roots, unattended)) job.note(hint);
  if (confinement && LISTS_PROCESSES.test(job.line))
    job.note(
      "In the sandbox you see only this chat's processes. The user's own, such as a database, may well be running: connect to its port on localhost to find out.",
    );
  if (!confinement && sandbox?.system === 'linux' && job.line.includes('/tmp'))
    job.note(`Outside the sandbox, /tmp is the machine's own. What you know as /tmp is ${sandbox.temporary} there.`);
  return job
    .takeNotes()
    .map((note) => `\n[${note}]`)
    .join('');
}

function hintsOf({ paths, direct, takenPorts }: Refused, roots: string[], unattended: boolean): string[] {
  const wayOut = (how: string): string =>
    unattended
      ? 'Nobody is there to approve more. Do what you can without it, and say what is left.'
      : `If the job needs it, run the command again with ${how}, which asks the user.`;
  const hints = [...new Set(paths.map(({ why }) => why))].map((why) => {
    const names = paths.filter((each) => each.why === why).map(({ path }) => shortName(roots, path));
    const { rule } = paths.find((each) => each.why === why)!;
    if (why === 'forbidden')
      return `The sandbox refused ${names.join(', ')}. ${rule} Work without it; with Git, name the files that you mean.`;
    const isUnlockable = !['outside', 'private', 'socket'].includes(why);
    const how = isUnlockable ? `unlock: ${JSON.stringify(names)}` : 'access: "full"';
    return `The sandbox refused ${names.join(', ')}: ${reasonOf(why, names)} ${wayOut(how)}`;
  });
  if (direct)
    hints.push(
      `The sandbox refused a direct connection: other hosts are reached only through the proxy in $HTTPS_PROXY, which SSH, database clients and some libraries ignore. ${wayOut('access: "network"')}`,
    );
  if (takenPorts.length > 0)
    hints.push(
      `Taken by the user's own programs, outside the sandbox: port ${takenPorts.slice(0, MAX_PORTS).join(', ')}. Use another port.`,
    );
  return hints;
}

function reasonOf(why: Blocked['why'], names: string[]): string {
  if (why === 'outside')
    return 'a command can write only the workspace and /tmp, so point the program there if you can.';
  if (why === 'private') return "the user's keys and logins are hidden from commands.";
  if (why === 'socket')
    return 'sockets of this machine are closed. If that server has a port too, use it on localhost.';
  if (why === 'asks') return 'the user wants to be asked before it changes.';
  if (why === 'in_use') return 'another program has it open, so undo could not save it, and it is read-only.';
  if (why !== 'control') return 'undo could not save it, so it is read-only.';
  const hooks = names.some((name) => name.endsWith('.git/config'))
    ? ' So no Git setting was changed, and no hooks were installed. An installer of hooks needs its own folder too, such as .husky.'
    : '';
  return `it can make programs run or steer the agent, so it is read-only.${hooks}`;
}
