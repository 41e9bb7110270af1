import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { describeConflicts, describeLosses, holdsWork } from '../../client/chat/worktree-words.ts';
import type { WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { ApplyChoice, Losses, ProposedApply } from '../../workspace/worktrees/worktree.ts';
import type { Worktrees } from '../../workspace/worktrees/worktrees.ts';

/** Undefined if the user backs out. */
export async function chooseForConflicts(
  proposed: ProposedApply,
  showDiff: () => Promise<void>,
): Promise<ApplyChoice | undefined> {
  const title = t('The worktree conflicts with your checkout.');
  const canMark = proposed.conflicts.some(({ kind }) => kind === 'lines');
  // The first is the default, so it never replaces anything. Once the lines are marked, the next Apply offers the rest.
  const choices = new Map<string, ApplyChoice>();
  if (canMark) choices.set(t('Apply and Mark Conflicts'), 'mark');
  choices.set(t('Skip Conflicts'), 'skip');
  if (!canMark) choices.set(t('Overwrite My Changes'), 'overwrite');
  const look = t('Show Diff');
  let answer = await vscode.window.showWarningMessage(
    title,
    { modal: true, detail: describeConflicts(proposed) },
    ...choices.keys(),
    look,
  );
  if (answer === look) {
    await showDiff();
    // A modal dialog would cover the diff.
    answer = await vscode.window.showWarningMessage(title, ...choices.keys(), t('Cancel'));
  }
  return choices.get(answer ?? '');
}

export async function confirmDiscard(losses: Losses, record: WorktreeRecord): Promise<boolean> {
  const afterwards = t('What you applied stays, and can no longer be undone here. The chat goes on in your checkout.');
  const detail = `${describeLosses(losses, record)}\n\n${afterwards}`;
  const title = t('Discard the worktree {0}?', record.branch);
  return (await vscode.window.showWarningMessage(title, { modal: true, detail }, t('Discard'))) !== undefined;
}

/** Asks before a chat is deleted. Returns what becomes of its worktree, or undefined if the user backs out. */
export async function confirmDelete(
  title: string,
  worktrees: Worktrees,
  record: WorktreeRecord | undefined,
): Promise<'keep' | 'remove' | undefined> {
  const choices = new Map<string, 'keep' | 'remove'>();
  let detail = t('Its messages and its undo history are deleted for good. Your files stay as they are.');
  if (record) {
    const losses = await worktrees.open(record).losses();
    detail += `\n\n${t('If its worktree {0} goes too:', record.branch)}\n${describeLosses(losses, record)}`;
    if (holdsWork(losses)) choices.set(t('Delete, and Keep the Worktree'), 'keep');
    choices.set(t('Delete with the Worktree'), 'remove');
  } else {
    choices.set(t('Delete'), 'keep');
  }
  const answer = await vscode.window.showWarningMessage(
    t('Delete the chat "{0}"?', title),
    { modal: true, detail },
    ...choices.keys(),
  );
  return choices.get(answer ?? '');
}
