import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';

export const PROPOSAL_SCHEME = 'glm-proposal';

/** Proposals as files in memory. VS Code can edit and save them, even automatically, and no real file notices. */
export class ProposalFiles implements vscode.FileSystemProvider, vscode.Disposable {
  readonly #files = new Map<string, { content: Uint8Array; mtime: number; editable: boolean }>();
  readonly #changes = new vscode.EventEmitter<vscode.FileChangeEvent[]>();
  readonly onDidChangeFile = this.#changes.event;
  readonly #registration = vscode.workspace.registerFileSystemProvider(PROPOSAL_SCHEME, this, {
    isCaseSensitive: true,
  });

  add(path: string, text: string, editable: boolean): vscode.Uri {
    const uri = vscode.Uri.file(path).with({ scheme: PROPOSAL_SCHEME, query: randomUUID() });
    const content = Buffer.from(needsMark(text) ? `\uFEFF${text}` : text);
    this.#files.set(uri.query, { content, mtime: Date.now(), editable });
    return uri;
  }

  /** The text as last saved, for a proposal whose tab is closed. */
  savedText(uri: vscode.Uri): string {
    return new TextDecoder().decode(this.readFile(uri));
  }

  stat(uri: vscode.Uri): vscode.FileStat {
    const { content, mtime, editable } = this.#find(uri);
    const permissions = editable ? undefined : vscode.FilePermission.Readonly;
    return { type: vscode.FileType.File, ctime: 0, mtime, size: content.length, permissions };
  }

  readFile(uri: vscode.Uri): Uint8Array {
    return this.#find(uri).content;
  }

  writeFile(uri: vscode.Uri, content: Uint8Array): void {
    Object.assign(this.#find(uri), { content, mtime: Date.now() });
  }

  delete(uri: vscode.Uri): void {
    this.#files.delete(uri.query);
  }

  readDirectory(): [] {
    return [];
  }

  createDirectory(): void {}

  rename(uri: vscode.Uri): void {
    throw vscode.FileSystemError.NoPermissions(uri);
  }

  watch(): vscode.Disposable {
    return vscode.Disposable.from();
  }

  dispose(): void {
    this.#registration.dispose();
    this.#changes.dispose();
  }

  #find(uri: vscode.Uri): { content: Uint8Array; mtime: number; editable: boolean } {
    const file = this.#files.get(uri.query);
    if (!file) throw vscode.FileSystemError.FileNotFound(uri);
    return file;
  }
}

/** A byte order mark makes VS Code read UTF-8 whatever its settings say, but shows in the status bar. */
function needsMark(text: string): boolean {
  const settings = vscode.workspace.getConfiguration('files', null);
  const mayDiffer = settings.get('autoGuessEncoding') || settings.inspect('encoding')?.languageIds?.length;
  return Boolean(mayDiffer) || settings.get('encoding') !== 'utf8' || text.startsWith('\uFEFF');
}
