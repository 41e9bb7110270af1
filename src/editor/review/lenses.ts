import { t } from '@vscode/l10n';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { findChoices } from './choices.ts';
import type { OpenReview } from './review.ts';

/** The buttons above a proposal's changes. */
export async function reviewLenses(review: OpenReview, document: vscode.TextDocument): Promise<vscode.CodeLens[]> {
  const proposal = review.find(document.uri);
  if (!proposal) return [];
  const lens = (line: number, title: string, command: string, ...args: unknown[]): vscode.CodeLens => {
    const range = document.validateRange(new vscode.Range(line, 0, line, 0));
    // VS Code drops a plain space after an icon.
    return new vscode.CodeLens(range, {
      title: title.replace(/^(\$\S+) /, '$1\u00A0'),
      command: command && `glmAgent.review.${command}`,
      arguments: args,
    });
  };

  const choices = await findChoices(proposal.oldText ?? '', proposal.newText, document.getText());
  const lenses = (review.editable && proposal.oldText !== null ? choices : []).flatMap(({ start, dropped }, index) => {
    const place = dropped
      ? t('Change {0} of {1}: dropped', index + 1, choices.length)
      : t('Change {0} of {1}', index + 1, choices.length);
    const action = dropped ? `$(redo) ${t('Restore')}` : `$(discard) ${t('Drop')}`;
    const next = choices[index + 1];
    return [
      lens(start, place, ''),
      lens(start, action, 'toggleChange', document.uri, start),
      next
        ? lens(start, `$(arrow-down) ${t('Next')}`, 'show', document.uri, next.start)
        : lens(start, `$(check) ${t('Accept the proposal')}`, 'accept', document.uri),
    ];
  });

  const { proposals } = review;
  if (proposals.length > 1) {
    const index = proposals.indexOf(proposal);
    const next = proposals[(index + 1) % proposals.length]!;
    const line = choices[0]?.start ?? 0;
    const title = t('File {0} of {1}. Next: {2}', index + 1, proposals.length, basename(next.path));
    lenses.push(lens(line, `$(files) ${title}`, 'show', next.right));
  }
  return lenses;
}
