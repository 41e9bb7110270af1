import { t } from '@vscode/l10n';
import type { Chat } from '../../client/chat/chat.ts';
import { describeApplied, describeLosses, holdsWork, nameConflicts } from '../../client/chat/worktree-words.ts';
import type { WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { Worktrees } from '../../workspace/worktrees/worktrees.ts';
import { EXIT, type Flags } from '../flags.ts';
import { describeFile, listed, type RunResult } from './result.ts';
import { addRun, readRuns, withWorkspace } from './runs.ts';
import { agrees, nameIn, tell } from './terminal.ts';

/** `--apply`. It counts as a run, so `--undo` takes it back. */
export function applyWork({ task: id, yes, overwrite }: Flags, env: NodeJS.ProcessEnv): Promise<number> {
  const cwd = process.cwd();
  return withWorkspace(env, async ({ worktrees }) => {
    const record = chooseWorktree(worktrees, env, cwd, id);
    const worktree = worktrees.open(record);
    const { files, uncovered } = await worktree.status();
    if (files.length + uncovered.length === 0) {
      tell(t('The worktree has no changes that are not applied.'));
      return EXIT.done;
    }
    const proposed = await worktree.proposeApply();
    const name = (path: string): string => nameIn(record.folder, path);
    const lines = files.map((file) =>
      describeFile({ ...file, path: name(file.path), from: file.from && name(file.from) }),
    );
    const conflicts = overwrite
      ? t("Conflicts, which take the worktree's side, or get Git's markers where both changed the same lines:")
      : t('Conflicts, which are skipped unless you add --overwrite:');
    tell([...listed(t('From {0}:', record.branch), lines), ...listed(conflicts, nameConflicts(proposed))].join('\n'));
    if (!yes && !(await agrees(t('Apply this? [y/N]'))))
      throw new Error(t('Nothing was changed. Answer "y", or add --yes.'));

    const applied = await proposed.carryOut(overwrite ? 'both' : 'skip');
    const sessionId = record.chat?.sessionId ?? '';
    if (applied.id)
      addRun(env, cwd, { sessionId, messageId: applied.id, folder: cwd, at: Date.now(), applied: record.id });
    const unfinished = describeApplied(applied, record);
    tell(`\n${unfinished || t('Applied. "glm-agent --undo" takes it out again.')}`);
    return unfinished ? EXIT.failed : EXIT.done;
  });
}

/** `--discard`. */
export function discardWork({ task: id, yes }: Flags, env: NodeJS.ProcessEnv): Promise<number> {
  return withWorkspace(env, async (workspace) => {
    const record = chooseWorktree(workspace.worktrees, env, process.cwd(), id);
    const worktree = workspace.worktrees.open(record);
    tell(describeLosses(await worktree.losses(), record));
    if (!yes && !(await agrees(t('Discard the worktree {0}? [y/N]', record.branch))))
      throw new Error(t('Nothing was changed. Answer "y", or add --yes.'));
    await worktree.remove();
    if (record.chat) workspace.forgetFolder(record.chat, record.folder);
    tell(`\n${t('The worktree is removed. What you applied stays.')}`);
    return EXIT.done;
  });
}

/** For a worktree that a run has just made. True where it is gone. */
export async function removeIfUnchanged({ worktree, workbench, address }: Chat, result: RunResult): Promise<boolean> {
  if (!worktree || result.files.length + result.git.length > 0) return false;
  const losses = await worktree.work.losses();
  if (holdsWork(losses) || losses.commits > 0) return false;
  const { workspace } = workbench;
  workspace.worktrees.markUnused(worktree.record);
  await worktree.remove();
  if (result.session_id) workspace.forgetFolder({ ...address, sessionId: result.session_id }, worktree.record.folder);
  return true;
}

/** By its id, its branch or its chat. Without one, that of the last run, or the project's only one. */
function chooseWorktree(worktrees: Worktrees, env: NodeJS.ProcessEnv, cwd: string, id: string): WorktreeRecord {
  const all = worktrees.list(cwd);
  if (all.length === 0) throw new Error(t('{0} has no worktree. Start one with "glm-agent -p --worktree".', cwd));
  const wanted = id || (all.length === 1 ? all[0]!.id : readRuns(env, cwd).at(-1)?.sessionId);
  const found = all.find((each) => wanted && [each.id, each.branch, each.chat?.sessionId].includes(wanted));
  if (found) return found;
  const heading = id
    ? t('"{0}" is no worktree of this folder. Name one of these:', id)
    : t('Name one of these worktrees:');
  throw new Error([heading, ...all.map((each) => `  ${each.id}  ${each.branch}`)].join('\n'));
}
