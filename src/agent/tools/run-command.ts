import { t } from '@vscode/l10n';
import * as z from 'zod';
import { tailOf } from '../../system/text/cut.ts';
import type { Job } from '../project/job.ts';
import { locate, needFolder, shortName } from '../project/locate.ts';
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
  }),
  kind: 'execute',
  preview: { argument: 'command', title: (line) => line },
  async describe({ command: line, cwd: folder, timeout, background = false, access: asked }, context) {
    const { project, signal } = context;
    if (project.roots.length === 0) throw needFolder();
    project.jobs.checkStartable();
    const cwd = folder && folder !== '.' ? (await locate(project, folder)).path : project.cwd;
    const shell = await project.shell();
    const hasSandbox = await project.willConfine();
    // With no sandbox every command has full access, and is judged so.
    const access = hasSandbox ? asked : undefined;
    const confinement = hasSandbox ? CONFINEMENTS[access ?? 'none'] : undefined;
    return {
      title: line,
      effects: [{ type: 'command', line, cwd, shell: shell.kind, access, confined: confinement !== undefined }],
      confinement: confinement ?? 'none',
      content: cwd === project.cwd ? undefined : [textContent(t('In {0}', shortName(project.roots, cwd)))],
      async run() {
        const job = await project.jobs.start({ line, cwd, shell, background, confinement }, signal);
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
        return { ...(await commandResult(job, () => job.readNew())), content };
      },
    };
  },
});

/** Where the client has no terminal to show, the card follows the output. */
async function showTail({ terminal }: Job, context: ToolContext): Promise<void> {
  const { totalLines } = await terminal.page(1, 0);
  const { text } = await terminal.page(Math.max(1, totalLines - 19), 20);
  if (text) context.show([textContent(tailOf(text, 2000))]);
}
