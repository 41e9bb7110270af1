import * as vscode from 'vscode';
import type { FileIndex } from '../../client/panel/file-index.ts';
import { within } from '../../system/abort.ts';
import { workspaceRoots } from '../files/folders.ts';
import { RecentFiles } from './recent-files.ts';

/** A small workspace is listed again within this time. A large one answers from its last list meanwhile. */
const REBUILD_WAIT_MS = 150;

/** The workspace's file index, built at first use and again once files have come or gone. */
export class WorkspaceIndex implements vscode.Disposable {
  readonly recent = new RecentFiles();
  readonly #closing = new AbortController();
  #watchers: vscode.Disposable | undefined;
  #built: FileIndex | undefined;
  #building: Promise<FileIndex> | undefined;
  #stale = true;

  async get(): Promise<FileIndex> {
    this.#watchers ??= this.#watch();
    if (this.#built && !this.#stale && !this.#building) return this.#built;
    this.#building ??= this.#build().finally(() => (this.#building = undefined));
    const last = this.#built;
    return last ? ((await within(REBUILD_WAIT_MS, this.#building)) ?? last) : this.#building;
  }

  dispose(): void {
    this.#closing.abort();
    this.recent.dispose();
    this.#watchers?.dispose();
  }

  async #build(): Promise<FileIndex> {
    const { signal } = this.#closing;
    this.#stale = false;
    const { FileIndex } = await import('../../client/panel/file-index.ts');
    this.#built = await FileIndex.build(workspaceRoots(), signal);
    return this.#built;
  }

  #watch(): vscode.Disposable {
    const expire = (): void => {
      this.#stale = true;
    };
    const changed = ({ path }: vscode.Uri): unknown => /\/(\.git|node_modules)\//.test(path) || expire();
    const watcher = vscode.workspace.createFileSystemWatcher('**/*', false, true, false);
    return vscode.Disposable.from(
      watcher,
      watcher.onDidCreate(changed),
      watcher.onDidDelete(changed),
      vscode.workspace.onDidChangeWorkspaceFolders(expire),
    );
  }
}
