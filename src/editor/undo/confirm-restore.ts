import { t } from '@vscode/l10n';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { describePreview, restoreQuestion } from '../../client/chat/restore-words.ts';
import type { RestoreAnswer, RestoreSubject } from '../../client/workbench.ts';
import { changesGit, hasConflicts, type Preview } from '../../workspace/checkpoints/preview.ts';
import { inProject } from '../../workspace/worktrees/records.ts';
import { workspaceRoots } from '../files/folders.ts';

/** Undefined if the user backs out. */
export async function confirmRestore(
  request: RestoreSubject,
  preview: Preview,
  showDiff: () => Promise<void>,
): Promise<RestoreAnswer | undefined> {
  const title = restoreQuestion(request, nameOf);
  const choices = new Map<string, RestoreAnswer>(
    hasConflicts(preview)
      ? [
          [t('Keep My Changes'), 'keep'],
          [t('Overwrite My Changes'), 'overwrite'],
        ]
      : [[t('Restore'), 'keep']],
  );
  if (changesGit(preview) && preview.changes.length > 0) choices.set(t('Files Only'), 'files_only');
  const look = t('Show Diff');
  const buttons = [...choices.keys(), ...(preview.changes.length > 0 ? [look] : [])];
  const detail = describePreview(preview, nameOf);
  let answer = await vscode.window.showWarningMessage(title, { modal: true, detail }, ...buttons);
  if (answer === look) {
    await showDiff();
    // A modal dialog would cover the diff.
    answer = await vscode.window.showWarningMessage(title, ...choices.keys(), t('Cancel'));
  }
  return choices.get(answer ?? '');
}

/** A link keeps its own name here, since it is the link that would be restored. */
function nameOf(given: string): string {
  const path = inProject(process.env, given);
  return workspaceRoots().includes(path) ? basename(path) : vscode.workspace.asRelativePath(vscode.Uri.file(path));
}
