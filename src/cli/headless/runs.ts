import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import { sessionsFolder } from '../../system/folders.ts';
import { folderName } from '../../workspace/checkpoints/layout.ts';
import type { Undo } from '../../workspace/checkpoints/undo.ts';
import { plainWorkspace } from '../../workspace/plain-workspace.ts';
import type { Workspace } from '../../workspace/workspace.ts';
import { readPrivateJson, writePrivateJson } from '../private-json.ts';

const VERSION = 2;
const KEPT_RUNS = 200;
const runSchema = z.object({
  sessionId: z.string(),
  messageId: z.string(),
  /** Where it worked, which differs from where it was started if it had a worktree. */
  folder: z.string(),
  /** In epoch ms. */
  at: z.number().optional(),
  /** Of an `--apply`, the id of the worktree. `messageId` is then that of the Apply. */
  applied: z.string().optional(),
});
/** Version 1 held the last run alone. */
const schema = z.union([
  z.object({ runs: z.array(runSchema) }).transform(({ runs }) => runs),
  runSchema.transform((run) => [run]),
]);

/** One `-p` or `--apply` in a folder. */
export type Run = z.infer<typeof runSchema>;
export type History = Pick<Undo, 'entries' | 'preview' | 'timeline' | 'propose'>;

export function runsPath(env: NodeJS.ProcessEnv, cwd: string): string {
  return join(
    sessionsFolder(env),
    'runs',
    `${folderName(process.platform === 'win32' ? cwd.toLowerCase() : cwd)}.json`,
  );
}

/** A list that cannot be read begins anew. Its chats are still in the editor's history. */
export function addRun(env: NodeJS.ProcessEnv, cwd: string, run: Run): void {
  let earlier: Run[] = [];
  try {
    earlier = readRuns(env, cwd);
  } catch {
    // It must not keep a run from starting.
  }
  writePrivateJson(runsPath(env, cwd), { version: VERSION, runs: [...earlier, run].slice(-KEPT_RUNS) });
}

/** Oldest first. */
export function readRuns(env: NodeJS.ProcessEnv, cwd: string): Run[] {
  const path = runsPath(env, cwd);
  const damaged = t("{0} is damaged. Open the chat from the editor's history, and rewind it there.", path);
  const content = readPrivateJson(path, VERSION, damaged);
  const runs = schema.safeParse(content).data;
  if (content && !runs) throw new Error(damaged);
  return runs ?? [];
}

/** Gives `work` the history of each run's chat, or of its worktree's Applies. It needs no key and starts no agent. */
export function withHistories<Result>(
  env: NodeJS.ProcessEnv,
  work: (undoOf: (run: Run) => History) => Promise<Result>,
): Promise<Result> {
  return withWorkspace(env, (workspace) => {
    const opened = new Map<string, History>();
    const open = ({ sessionId, folder, applied }: Run): History => {
      const record = applied && workspace.worktrees.find({ agentId: BUILT_IN_AGENT, worktreeId: applied });
      if (!record)
        return workspace.openChat({ agentId: BUILT_IN_AGENT, sessionId: applied ?? sessionId }, () => [folder]).undo;
      const worktree = workspace.worktrees.open(record);
      const { undo } = worktree;
      return {
        entries: undo.entries,
        preview: (stretch) => undo.preview(stretch),
        timeline: () => undo.timeline(),
        propose: (request) => worktree.propose(request),
      };
    };
    return work((run) => {
      const key = run.applied ?? run.sessionId;
      if (!opened.has(key)) opened.set(key, open(run));
      return opened.get(key)!;
    });
  });
}

export async function withWorkspace<Result>(
  env: NodeJS.ProcessEnv,
  work: (workspace: Workspace) => Promise<Result>,
): Promise<Result> {
  const workspace = plainWorkspace(env, async () => []);
  try {
    return await work(workspace);
  } finally {
    await workspace.dispose();
  }
}
