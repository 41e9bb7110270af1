import { t } from '@vscode/l10n';
import { fallsShort, hasConflicts } from '../../workspace/checkpoints/preview.ts';
import type { Proposed } from '../../workspace/checkpoints/undo.ts';
import type { RestoreSubject } from '../workbench.ts';
import type { WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { Applied, ApplyChoice, Losses, ProposedApply } from '../../workspace/worktrees/worktree.ts';
import type { ChatWorktree } from './chat-worktree.ts';
import type { Chat } from './chat.ts';
import { describeApplied } from './worktree-words.ts';

const DISCARDED =
  "The user removed this chat's Git worktree. You now work in their own checkout, which has only the changes that they applied. Read a file again before you rely on it or edit it.";

export async function showWorktreeChanges(chat: Chat): Promise<void> {
  const worktree = worktreeOf(chat);
  const comparisons = await worktree.work.compare();
  await worktree.refresh();
  if (comparisons.length === 0) throw new Error(t('The worktree has no changes that are not applied.'));
  await chat.workbench.changes.show(comparisons, true);
}

/** It can be undone, so only a conflict asks. Undefined if the user backs out. */
export function applyWorktree(
  chat: Chat,
  choose: (proposed: ProposedApply) => Promise<ApplyChoice | undefined>,
): Promise<Applied | undefined> {
  return whileStill(chat, async (worktree) => {
    const proposed = await worktree.work.proposeApply();
    const choice = proposed.conflicts.length > 0 ? await choose(proposed) : 'skip';
    if (!choice) return undefined;
    const applied = await proposed.carryOut(choice, chat.project?.showProgress);
    const text = describeApplied(applied, worktree.record);
    if (text) chat.view.transcript.addNotice({ severity: 'warning', text });
    return applied;
  });
}

export function undoApply(chat: Chat): Promise<void> {
  return whileStill(chat, async ({ work }) => restoreCheckout(chat, { action: 'unapply' }, await work.proposeUndo()));
}

/** Goes to just after an Apply in the timeline, or to before the first. */
export function jumpInCheckout(chat: Chat, operationId: string | undefined): Promise<void> {
  return whileStill(chat, async ({ work }) =>
    restoreCheckout(chat, { action: 'jump', operationId }, await work.proposeJump(operationId)),
  );
}

async function restoreCheckout(chat: Chat, subject: RestoreSubject, proposed: Proposed): Promise<void> {
  const asks = subject.action === 'jump' || hasConflicts(proposed.preview) || fallsShort(proposed.preview);
  const answer = asks ? await chat.workbench.changes.confirmRestore(subject, proposed) : 'keep';
  if (!answer) return;
  const { failures } = await proposed.carryOut(answer === 'overwrite' ? answer : 'keep', {
    onProgress: chat.project?.showProgress,
  });
  if (failures.length > 0) throw new Error([t('Some files were not restored.'), ...failures].join('\n'));
}

/** Removes the worktree if the user agrees, and the chat goes on in the checkout. */
export function discardWorktree(
  chat: Chat,
  agrees: (losses: Losses, record: WorktreeRecord) => Promise<boolean>,
): Promise<void> {
  return whileStill(chat, async (worktree) => {
    if (!(await agrees(await worktree.work.losses(), worktree.record))) return;
    const { sessionId } = chat;
    // On Windows a folder cannot go while a command or a server runs in it.
    await chat.project?.stopCommands();
    if (sessionId) await chat.link.closeSession(sessionId);
    try {
      // Even where it fails, the worktree may be gone but for some files.
      await worktree.remove().finally(() => worktree.isRemoved && leaveWorktree(chat, worktree.record));
    } finally {
      await chat.reopen();
    }
  });
}

function leaveWorktree({ address, workbench, outbox }: Chat, { folder }: WorktreeRecord): void {
  if (!address.sessionId) return;
  workbench.workspace.forgetFolder({ ...address, sessionId: address.sessionId }, folder);
  outbox.set({ notes: [...outbox.notes, DISCARDED] });
}

function worktreeOf({ worktree }: Chat): ChatWorktree {
  if (worktree) return worktree;
  throw new Error(t('This chat has no worktree. Start one with "New Chat in a Worktree".'));
}

/** A chat that could not open is still too, and its work must not be out of reach. */
async function whileStill<Result>(chat: Chat, work: (worktree: ChatWorktree) => Promise<Result>): Promise<Result> {
  const worktree = worktreeOf(chat);
  if (!chat.workbench.trusted())
    throw new Error(t('Nothing is written in Restricted Mode. Trust this workspace first.'));
  const run = (): Promise<Result> =>
    work(worktree)
      .finally(() => chat.project?.endProgress())
      .finally(() => chat.worktree?.refresh());
  return chat.state.failure && chat.turns.isStill ? run() : chat.turns.whileStill(run);
}
