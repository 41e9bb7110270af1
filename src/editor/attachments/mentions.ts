import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chat } from '../../client/chat/chat.ts';
import { findResources, readResource } from '../../client/chat/resources.ts';
import type { Attachment, Mention } from '../../protocol/panel-state.ts';
import { within } from '../../system/abort.ts';
import { stopAttachment } from '../actions/debug-stop.ts';
import { fitDiff } from '../actions/fit-diff.ts';
import { pendingChanges, pickRepository } from '../actions/git.ts';
import { copyFromTerminal } from '../actions/terminal-selection.ts';
import { forbiddenFiles } from '../files/restrictions.ts';
import { publishedProblems } from '../language/diagnostics.ts';
import type { WorkspaceIndex } from './workspace-index.ts';
import { tailOf } from '../../system/text/cut.ts';

const FILES = 12;
const SYMBOLS = 8;
const SYMBOL_WAIT_MS = 5000;
const PROBLEMS = 200;
const DIFF_CHARS = 100_000;
const TERMINAL_CHARS = 20_000;

/** Yields files at once, then the same list with symbols after it, so that the selected row stays where it is. */
export async function* findMentions(index: WorkspaceIndex, query: string, chat: Chat): AsyncGenerator<Mention[]> {
  const sources: Mention[] = [
    { kind: 'problems', label: 'problems', detail: t('Errors and warnings') },
    { kind: 'diff', label: 'diff', detail: t('Uncommitted changes') },
    { kind: 'terminal', label: 'terminal', detail: t('Terminal output') },
    { kind: 'debug', label: 'debug', detail: t('Paused program') },
  ];
  const typed = query.toLowerCase();
  const matching = sources.filter(
    ({ label, detail }) => label.startsWith(typed) || detail.toLowerCase().startsWith(typed),
  );
  const listed = await (chat.worktree?.fileIndex(chat.folders()) ?? index.get());
  const isForbidden = await forbiddenFiles();
  const files = listed
    .search(query, FILES, index.recent.paths)
    .filter((file) => !('path' in file && isForbidden(file.path)));
  const found = [...matching, ...files, ...(await findResources(chat, query))];
  yield found;
  if (query.length < 2 || /[\\/]/.test(query)) return;
  const asking = Promise.resolve(
    vscode.commands.executeCommand<vscode.SymbolInformation[]>('vscode.executeWorkspaceSymbolProvider', query),
  );
  const symbols =
    (await within(
      SYMBOL_WAIT_MS,
      asking.catch(() => []),
    )) ?? [];
  yield [
    ...found,
    ...symbols
      .filter(({ location }) => location.uri.scheme === 'file' && !isForbidden(location.uri.fsPath))
      .slice(0, SYMBOLS)
      .map(fromSymbol),
  ];
}

/** Empty if the user backed out. */
export async function resolveMention(mention: Mention, chat: Chat): Promise<Attachment[]> {
  switch (mention.kind) {
    case 'resource':
      return readResource(chat, mention);
    case 'symbol': {
      const { path, startLine, endLine } = mention;
      const text = (await vscode.workspace.openTextDocument(path)).getText(
        new vscode.Range(startLine - 1, 0, endLine, 0),
      );
      return [{ kind: 'selection', path, startLine, endLine, text }];
    }
    case 'problems':
      return labelled(t('Problems'), problems(await forbiddenFiles()), t('The editor shows no errors or warnings.'));
    case 'diff': {
      const repository = await pickRepository();
      if (!repository) return [];
      const { staged, unstaged } = await pendingChanges(repository);
      return labelled(
        t('Uncommitted changes'),
        fitDiff(unstaged + staged, DIFF_CHARS),
        t('There are no uncommitted changes.'),
      );
    }
    case 'terminal':
      return labelled(t('Terminal output'), await terminalText(), t('No terminal has any output.'));
    case 'debug':
      return chat.workbench.debugger ? [await stopAttachment(chat.workbench.debugger)] : [];
    default:
      return [{ kind: mention.kind, path: mention.path }];
  }
}

function labelled(label: string, text: string, ifEmpty: string): Attachment[] {
  if (!text.trim()) throw new Error(ifEmpty);
  return [{ kind: 'text', label, text }];
}

function fromSymbol({ name, location: { uri, range } }: vscode.SymbolInformation): Mention {
  const [startLine, endLine] = [range.start.line + 1, range.end.line + 1];
  return {
    kind: 'symbol',
    label: name,
    detail: `${vscode.workspace.asRelativePath(uri)}:${startLine}`,
    path: uri.fsPath,
    startLine,
    endLine,
  };
}

function problems(isForbidden: (path: string) => boolean): string {
  const all = vscode.languages
    .getDiagnostics()
    .flatMap(([uri]) => (uri.scheme === 'file' && !isForbidden(uri.fsPath) ? publishedProblems(uri) : []))
    .sort((a, b) => a.severity.localeCompare(b.severity));
  const lines = all
    .slice(0, PROBLEMS)
    .map(
      ({ path, line, severity, message }) =>
        `${vscode.workspace.asRelativePath(path)}:${line}: ${severity}: ${message}`,
    );
  return [...lines, ...(all.length > PROBLEMS ? [`(${all.length - PROBLEMS} more)`] : [])].join('\n');
}

async function terminalText(): Promise<string> {
  if (!vscode.window.activeTerminal) return '';
  await vscode.commands.executeCommand('workbench.action.terminal.selectAll');
  const text = await copyFromTerminal('workbench.action.terminal.copyAndClearSelection');
  return tailOf(text.trimEnd(), TERMINAL_CHARS);
}
