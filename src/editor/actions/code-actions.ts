import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Attachment } from '../../protocol/panel-state.ts';
import type { ChatApi } from '../chat/api.ts';

/** The code that an action is about. An empty range stands for the whole file. */
interface Target {
  document: vscode.TextDocument;
  range: vscode.Range;
}

/** Lines sent on each side of a problem, so that the model need not read the file to understand it. */
const PROBLEM_CONTEXT_LINES = 5;
const MAX_PROBLEMS = 30;

export function codeActions(chat: ChatApi): Record<string, (...args: never[]) => Promise<void>> {
  const ask = (prompt: () => string) => async () => chat.send(prompt(), [attachmentOf(activeTarget())]);
  return {
    addSelection: async () => chat.attach([attachmentOf(activeTarget())]),
    explain: ask(() => t('Explain this code.')),
    refactor: ask(() => t('Refactor this code so that it is easier to read, without changing what it does.')),
    writeTests: ask(() => t("Write tests for this code in the style of the project's other tests, and run them.")),
    fix: (uri?: vscode.Uri, diagnostics?: vscode.Diagnostic[]) =>
      uri && Array.isArray(diagnostics) ? fixDiagnostics(chat, uri, diagnostics) : fixSelection(chat),
    editSelection: () => editSelection(chat),
  };
}

export async function addFiles(chat: ChatApi, given: (vscode.Uri | undefined)[]): Promise<void> {
  const attachments = given.map(async (uri): Promise<Attachment> => {
    if (uri?.scheme !== 'file') return attachmentOf({ ...activeTarget(), range: new vscode.Range(0, 0, 0, 0) });
    const { type } = await vscode.workspace.fs.stat(uri);
    return { kind: type & vscode.FileType.Directory ? 'folder' : 'file', path: uri.fsPath };
  });
  await chat.attach(await Promise.all(attachments));
}

async function editSelection(chat: ChatApi): Promise<void> {
  const attachment = attachmentOf(activeTarget());
  if (attachment.kind === 'text') throw new Error(t('Save this text as a file first. The agent edits only files.'));
  const instruction = await vscode.window.showInputBox({
    title: t('Edit with GLM'),
    prompt: t('Describe the change.'),
    ignoreFocusOut: true,
  });
  if (instruction?.trim()) await chat.send(t('Edit only the attached code: {0}', instruction.trim()), [attachment]);
}

async function fixSelection(chat: ChatApi): Promise<void> {
  const target = activeTarget();
  const diagnostics = vscode.languages
    .getDiagnostics(target.document.uri)
    .filter((each) => isProblem(each) && (target.range.isEmpty || target.range.intersection(each.range)));
  await sendFix(chat, target, diagnostics);
}

async function fixDiagnostics(chat: ChatApi, uri: vscode.Uri, diagnostics: vscode.Diagnostic[]): Promise<void> {
  const document = await vscode.workspace.openTextDocument(uri);
  const { start, end } = diagnostics.map(({ range }) => range).reduce((all, range) => all.union(range));
  const around = new vscode.Range(
    Math.max(0, start.line - PROBLEM_CONTEXT_LINES),
    0,
    end.line + PROBLEM_CONTEXT_LINES + 1,
    0,
  );
  await sendFix(chat, { document, range: document.validateRange(around) }, diagnostics);
}

function sendFix(chat: ChatApi, target: Target, diagnostics: vscode.Diagnostic[]): Promise<void> {
  if (diagnostics.length === 0) return chat.send(t('Find and fix the bugs in this code.'), [attachmentOf(target)]);
  const lines = diagnostics
    .slice(0, MAX_PROBLEMS)
    .map(({ range, message }) => t('Line {0}: {1}', range.start.line + 1, message));
  return chat.send([t('Fix these problems:'), ...lines].join('\n'), [attachmentOf(target)]);
}

export function isProblem({ severity }: vscode.Diagnostic): boolean {
  return severity <= vscode.DiagnosticSeverity.Warning;
}

function activeTarget(): Target {
  const editor = vscode.window.activeTextEditor;
  if (!editor) throw new Error(t('Open a file first, and select the code that you mean.'));
  return { document: editor.document, range: editor.selection };
}

function attachmentOf({ document, range }: Target): Attachment {
  const text = document.getText(range.isEmpty ? undefined : range);
  if (document.uri.scheme !== 'file')
    return { kind: 'text', label: vscode.workspace.asRelativePath(document.uri), text };
  const path = document.uri.fsPath;
  if (range.isEmpty) return { kind: 'file', path };
  // A selection of whole lines ends at the start of the next one.
  const endLine = range.end.line + (range.end.character === 0 ? 0 : 1);
  return { kind: 'selection', path, startLine: range.start.line + 1, endLine, text };
}
