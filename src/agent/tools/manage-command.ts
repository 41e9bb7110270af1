import { t } from '@vscode/l10n';
import * as z from 'zod';
import { commandResult, waitMs } from './command-result.ts';
import { pageBytes } from './reading/page.ts';
import { defineTool } from './tool.ts';

const UNTIL_SECONDS = 60;

export const manageCommandTool = defineTool({
  name: 'manage_command',
  description:
    "Get a command's new output by its handle, after waiting for it or stopping it if you ask. One long wait is better than many short ones.",
  input: z.object({
    handle: z.string(),
    wait: z.number().min(0).optional().describe('Seconds to wait for its exit'),
    until: z.string().optional().describe('End the wait when this text appears'),
    stop: z.boolean().optional(),
    line: z.number().min(1).optional().describe('Read from this line instead'),
  }),
  kind: 'other',
  async describe({ handle, wait, until, stop, line }, { project, signal, maxTokens }) {
    const job = project.jobs.get(handle);
    const seconds = wait ?? (until ? UNTIL_SECONDS : 0);
    return {
      title: stop
        ? t('Stop {0}', job.line)
        : seconds
          ? t('Wait for {0}', job.line)
          : t('Read the output of {0}', job.line),
      effects: [],
      changesAnyFile: stop === true || seconds > 0,
      async run() {
        await (stop ? job.stop() : job.wait(waitMs(seconds), signal, until));
        const read = (): Promise<string> =>
          line ? job.readFrom(Math.trunc(line), pageBytes(maxTokens)) : job.readNew();
        const result = await commandResult(job, project, read);
        return stop || line ? { text: result.text } : { ...result, waiting: !job.exit };
      },
    };
  },
});
