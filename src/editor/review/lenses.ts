import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { tabsOf } from '../files/documents.ts';
import { findChoices } from './choices.ts';
import type { OpenReview } from './review.ts';

/** The buttons above a proposal's changes. */
export async function reviewLenses(review: OpenReview, document: vscode.TextDocument): Promise<vscode.CodeLens[]> {
  const proposal = review.find(document.uri);
  if (!proposal) return [];
  const lens = (line: number, title: string, command: string, ...args: unknown[]): vscode.CodeLens =>
    lensAt(document, line, title, command && `glmAgent.review.${command}`, ...args);

  const choices = await findChoices(proposal.oldText ?? '', proposal.newText, document.getText());
  const { proposals, choice } = review;
  const top = choices[0]?.start ?? 0;
  if (choice?.isLeftOut(proposal.path)) {
    return [
      lens(top, `$(circle-slash) ${t('This file will not be written')}`, ''),
      lens(top, `$(redo) ${t('Include it')}`, 'toggleFile', document.uri),
    ];
  }

  const several = proposals.length > 1;
  const lenses = (review.editable && proposal.oldText !== null ? choices : []).flatMap(({ start, dropped }, index) => {
    const place = dropped
      ? t('Change {0} of {1}: dropped', index + 1, choices.length)
      : t('Change {0} of {1}', index + 1, choices.length);
    const action = dropped ? `$(redo) ${t('Restore')}` : `$(discard) ${t('Drop')}`;
    const own = [lens(start, place, ''), lens(start, action, 'toggleChange', document.uri, start)];
    // Among several files the user scrolls, and accepts from a place that names them all.
    if (several) return own;
    const next = choices[index + 1];
    return [
      ...own,
      next
        ? lens(start, `$(arrow-down) ${t('Next')}`, 'show', document.uri, next.start)
        : lens(start, `$(check) ${t('Accept the proposal')}`, 'accept', document.uri),
    ];
  });

  if (choice) lenses.push(lens(top, `$(circle-slash) ${t('Skip this file')}`, 'toggleFile', document.uri));
  if (several && tabsOf(proposal.right).length > 0)
    lenses.push(lens(top, `$(diff-multiple) ${t('Show all {0} files', proposals.length)}`, 'show'));
  return lenses;
}

export function lensAt(
  document: vscode.TextDocument,
  line: number,
  title: string,
  command: string,
  ...args: unknown[]
): vscode.CodeLens {
  const range = document.validateRange(new vscode.Range(line, 0, line, 0));
  // VS Code drops a plain space after an icon.
  return new vscode.CodeLens(range, { title: title.replace(/^(\$\S+) /, '$1\u00A0'), command, arguments: args });
}
