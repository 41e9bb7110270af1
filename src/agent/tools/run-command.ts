import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { Blocked } from '../../protocol/sandbox.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { tailOf } from '../../system/text/cut.ts';
import type { CommandEffect } from '../permissions/effect.ts';
import type { Job } from '../project/job.ts';
import { locate, needFolder, shortName } from '../project/locate.ts';
import type { CommandLaunch } from '../project/terminals.ts';
import { textContent } from './cards.ts';
import { commandResult, terminalContent, waitMs } from './command-result.ts';
import { defineTool, type ToolContext } from './tool.ts';

const DEFAULT_SECONDS = 120;
/** Long enough to see a server fail at its start. */
const BACKGROUND_SECONDS = 2;
const MAX_COMMAND_CHARS = 100_000;
const SHOW_EVERY_MS = 1000;
const CONFINEMENTS = { none: 'offline', network: 'online', full: undefined } as const;

export const runCommandTool = defineTool({
  name: 'run_command',
  description:
    'Run a command in a new shell, with no input: use non-interactive flags. cd and variables do not carry over. For servers and watchers set background, not &.',
  input: z.object({
    command: z.string().trim().min(1).max(MAX_COMMAND_CHARS),
    cwd: z.string().optional(),
    timeout: z.number().positive().optional().describe('Seconds, default 120'),
    background: z.boolean().optional(),
    access: z
      .enum(['network', 'full'])
      .optional()
      .describe('Only in auto mode, to ask for more than the sandbox allows'),
    unlock: z.array(z.string()).max(100).optional().describe('Paths that the sandbox refused'),
  }),
  kind: 'execute',
  preview: { argument: 'command', title: (line) => line },
  async describe({ command: line, cwd: folder, timeout, background = false, access: asked, unlock = [] }, context) {
    const { project, signal } = context;
    if (project.roots.length === 0) throw needFolder();
    project.jobs.checkStartable();
    const cwd = folder && folder !== '.' ? (await locate(project, folder)).path : project.cwd;
    const shell = await project.shell();
    const hasSandbox = (await project.sandbox.check()) !== undefined;
    // With no sandbox every command has full access, and is judged so.
    const access = hasSandbox ? asked : undefined;
    const confinement = hasSandbox ? CONFINEMENTS[access ?? 'none'] : undefined;
    const command: CommandEffect = {
      type: 'command',
      line,
      cwd,
      shell: shell.kind,
      access,
      confined: confinement !== undefined,
    };
    const blocked = confinement && unlock.length > 0 ? await unlockable(unlock, context) : [];
    return {
      title: line,
      effects: blocked.length > 0 ? [{ type: 'unlock', paths: blocked }, command] : [command],
      confinement: confinement ?? 'none',
      content: cwd === project.cwd ? undefined : [textContent(t('In {0}', shortName(project.roots, cwd)))],
      async run() {
        const unlocked = blocked.length > 0 ? blocked.map(({ path }) => path) : undefined;
        const masking = await maskingOf(command, context);
        if (confinement) project.sandbox.listen();
        const job = await project.jobs.start({ line, cwd, shell, background, confinement, unlocked, masking }, signal);
        const content = terminalContent(job);
        if (content) context.show(content);
        const ticker = content
          ? undefined
          : setInterval(() => void showTail(job, context).catch(() => {}), SHOW_EVERY_MS);
        try {
          await job.wait(waitMs(background ? BACKGROUND_SECONDS : (timeout ?? DEFAULT_SECONDS)), signal);
        } catch (error) {
          if (!signal.aborted) throw error;
          void job.stop();
          return { failed: true, content, text: `${await job.readNew()}\n[The user stopped the command.]`.trim() };
        } finally {
          clearInterval(ticker);
        }
        return { ...(await commandResult(job, project, () => job.readNew())), content };
      },
    };
  },
});

/** What is read-only at or below these paths. A path that is writable already needs no question. */
async function unlockable(names: string[], { project }: ToolContext): Promise<Blocked[]> {
  const locations = await Promise.all(names.map((name) => locate(project, name)));
  const blocked = await project.sandbox.limits(locations.map(({ path }) => path));
  const outside = blocked.find(({ why }) => why === 'outside' || why === 'private');
  if (outside)
    throw new Error(`Not run. ${outside.path} is outside the workspace, which takes access: "full", not unlock.`);
  return blocked;
}

/** A secret file that the model has read was allowed by the user, as is one that the line plainly shows. */
async function maskingOf(command: CommandEffect, { project, seen }: ToolContext): Promise<CommandLaunch['masking']> {
  if (project.showsSecrets()) return undefined;
  const { roots, env } = project;
  const { revealedBy } = await import('../permissions/shell/judge-command.ts');
  const { files, variables } = await revealedBy(command, roots, env);
  return { roots, env, revealed: { files: [...files, ...[...seen.keys()].filter(isLikelySecret)], variables } };
}

/** Where the client has no terminal to show, the card follows the output. */
async function showTail({ terminal }: Job, context: ToolContext): Promise<void> {
  const { totalLines } = await terminal.page(1, 0);
  const { text } = await terminal.page(Math.max(1, totalLines - 19), 20);
  if (text) context.show([textContent(tailOf(text, 2000))]);
}
