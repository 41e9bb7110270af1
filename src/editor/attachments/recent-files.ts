import * as vscode from 'vscode';
import { allTabs, tabUri } from '../files/documents.ts';

const MAX_RECENT = 50;

/** The files that the user is working on. */
export class RecentFiles implements vscode.Disposable {
  /** The latest first. */
  #visited: string[] = [];
  readonly #listener = vscode.window.onDidChangeActiveTextEditor((editor) => this.#visit(editor));

  constructor() {
    this.#visit(vscode.window.activeTextEditor);
  }

  /** Open files, then those that were closed, each by their last visit. */
  get paths(): string[] {
    const open = allTabs()
      .flatMap((tab) => tabUri(tab) ?? [])
      .flatMap(({ scheme, fsPath }) => (scheme === 'file' ? fsPath : []));
    return [...new Set([...this.#visited.filter((path) => open.includes(path)), ...open, ...this.#visited])];
  }

  dispose(): void {
    this.#listener.dispose();
  }

  #visit(editor: vscode.TextEditor | undefined): void {
    if (editor?.document.uri.scheme !== 'file') return;
    this.#visited = [...new Set([editor.document.uri.fsPath, ...this.#visited])].slice(0, MAX_RECENT);
  }
}
