import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { shortPath } from '../files/documents.ts';
import type { Difference } from './restore.ts';

export interface RestoreQuestion {
  title: string;
  files: Difference[];
  ranCommands: boolean;
  showDiff(): Promise<void>;
}

const LISTED_FILES = 12;

/** The files that the user agrees to put back, or undefined if they back out. */
export async function confirmRestore({
  title,
  files,
  ranCommands,
  showDiff,
}: RestoreQuestion): Promise<Difference[] | undefined> {
  const safe = files.filter((file) => !file.conflict);
  const choices = new Map<string, Difference[]>(
    safe.length === files.length
      ? [[t('Restore'), files]]
      : [
          [t('Keep My Changes'), safe],
          [t('Overwrite My Changes'), files],
        ],
  );
  const detail = [
    listFiles(safe),
    safe.length < files.length &&
      t('Conflict: these would also lose changes that this chat did not make.') +
        '\n' +
        listFiles(files.filter((file) => file.conflict)),
    ranCommands && t('This chat also ran commands. What they changed is not covered.'),
  ]
    .filter(Boolean)
    .join('\n\n');

  const look = t('Show Diff');
  const buttons = [...choices.keys(), ...(files.length > 0 ? [look] : [])];
  let answer = await vscode.window.showWarningMessage(title, { modal: true, detail }, ...buttons);
  if (answer === look) {
    await showDiff();
    // A modal dialog would cover the diff.
    answer = await vscode.window.showWarningMessage(title, ...choices.keys(), t('Cancel'));
  }
  return choices.get(answer ?? '');
}

function listFiles(files: Difference[]): string {
  const lines = files.slice(0, LISTED_FILES).map(({ path, target, current }) => {
    if (target === null) return t('Delete {0}', shortPath(path));
    return current === null ? t('Bring back {0}', shortPath(path)) : t('Revert {0}', shortPath(path));
  });
  if (files.length > LISTED_FILES) lines.push(t('…and {0} more', files.length - LISTED_FILES));
  return lines.join('\n');
}
