import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { isProblem } from './code-actions.ts';

export function registerQuickFix(): vscode.Disposable {
  const provideCodeActions: vscode.CodeActionProvider['provideCodeActions'] = (document, _range, context) => {
    const diagnostics = context.diagnostics.filter(isProblem);
    if (diagnostics.length === 0) return [];
    const action = new vscode.CodeAction(t('Fix with GLM'), vscode.CodeActionKind.QuickFix);
    action.diagnostics = diagnostics;
    action.command = { title: action.title, command: 'glmAgent.fix', arguments: [document.uri, diagnostics] };
    return [action];
  };
  return vscode.languages.registerCodeActionsProvider(
    { scheme: 'file' },
    { provideCodeActions },
    { providedCodeActionKinds: [vscode.CodeActionKind.QuickFix] },
  );
}
