import * as vscode from 'vscode';
import { within } from '../../system/abort.ts';
import type { Workspace } from '../../workspace/workspace.ts';

/** VS Code gives up on a listener that holds a save for 1.5 seconds, and after three times stops calling it. */
const HOLD_MS = 1000;
/** A save that fails sends no word of its end. */
const FAILED_AFTER_MS = 15_000;

/** Tells the workspace what the user saves, creates, renames and deletes in VS Code, so that no chat takes it for its own. */
export function reportUserChanges(workspace: Workspace): vscode.Disposable {
  const underWay = new Map<string, () => void>();

  function will(event: { waitUntil(work: Thenable<unknown>): void }, uris: readonly vscode.Uri[]): void {
    const paths = pathsOf(uris);
    if (paths.length === 0) return;
    const key = paths.join('\0');
    underWay.get(key)?.();
    const begun = workspace.userWillChange(paths);
    const end = (): void => {
      clearTimeout(timer);
      underWay.delete(key);
      begun.then((release) => release()).catch(() => {});
    };
    const timer = setTimeout(end, FAILED_AFTER_MS);
    underWay.set(key, end);
    event.waitUntil(
      within(HOLD_MS, begun).then(
        () => undefined,
        () => undefined,
      ),
    );
  }

  function did(uris: readonly vscode.Uri[]): void {
    const paths = pathsOf(uris);
    const end = underWay.get(paths.join('\0'));
    if (end) end();
    else if (paths.length > 0) workspace.userChanged(paths).catch(() => {});
  }

  const bothEnds = ({ files }: vscode.FileRenameEvent): vscode.Uri[] =>
    files.flatMap(({ oldUri, newUri }) => [oldUri, newUri]);
  const { workspace: events } = vscode;
  return vscode.Disposable.from(
    events.onWillSaveTextDocument((event) => will(event, [event.document.uri])),
    events.onDidSaveTextDocument(({ uri }) => did([uri])),
    events.onWillSaveNotebookDocument((event) => will(event, [event.notebook.uri])),
    events.onDidSaveNotebookDocument(({ uri }) => did([uri])),
    events.onWillCreateFiles((event) => will(event, event.files)),
    events.onDidCreateFiles(({ files }) => did(files)),
    events.onWillDeleteFiles((event) => will(event, event.files)),
    events.onDidDeleteFiles(({ files }) => did(files)),
    events.onWillRenameFiles((event) => will(event, bothEnds(event))),
    events.onDidRenameFiles((event) => did(bothEnds(event))),
    { dispose: () => underWay.forEach((end) => end()) },
  );
}

function pathsOf(uris: readonly vscode.Uri[]): string[] {
  return uris.filter(({ scheme }) => scheme === 'file').map(({ fsPath }) => fsPath);
}
