import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { sessionsFolder } from '../../system/folders.ts';
import { folderName } from '../../workspace/checkpoints/layout.ts';
import { readPrivateJson, writePrivateJson } from '../private-json.ts';

const VERSION = 1;
const schema = z.object({
  sessionId: z.string(),
  messageId: z.string(),
  /** Where it worked, which differs from where it was started if it had a worktree. */
  folder: z.string(),
});

/** What `--undo` takes back. */
export type LastRun = z.infer<typeof schema>;

export function lastRunPath(env: NodeJS.ProcessEnv, cwd: string): string {
  return join(
    sessionsFolder(env),
    'runs',
    `${folderName(process.platform === 'win32' ? cwd.toLowerCase() : cwd)}.json`,
  );
}

export function saveLastRun(env: NodeJS.ProcessEnv, cwd: string, run: LastRun): void {
  writePrivateJson(lastRunPath(env, cwd), { version: VERSION, ...run });
}

export function readLastRun(env: NodeJS.ProcessEnv, cwd: string): LastRun | undefined {
  const path = lastRunPath(env, cwd);
  const damaged = t("{0} is damaged. Open the chat from the editor's history, and rewind it there.", path);
  const content = readPrivateJson(path, VERSION, damaged);
  const run = schema.safeParse(content).data;
  if (content && !run) throw new Error(damaged);
  return run;
}
