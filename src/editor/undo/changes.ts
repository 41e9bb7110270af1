import { t } from '@vscode/l10n';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { ChangedFile, Changes } from '../../client/workbench.ts';
import { allTabs, canonicalPath, closeTabs, editorUri, shortPath } from '../files/documents.ts';
import { FileState } from '../files/file-state.ts';
import { countChangedLines } from '../../system/text/hunks.ts';
import type { ReadOnlyTexts } from '../files/read-only-texts.ts';
import type { Checkpoints } from './checkpoints.ts';
import { confirmRestore } from './confirm-restore.ts';
import { sinceMessage, sinceRestore } from '../../workspace/checkpoints/ways-back.ts';
import type { Entry } from '../../workspace/checkpoints/journal.ts';
import { type Difference, findDifferences, putBack } from './restore.ts';

export class ChatChanges implements Changes, vscode.Disposable {
  readonly #checkpoints: Checkpoints;
  readonly #texts: ReadOnlyTexts;
  /** By chat and path, the last listing. A file is counted again only when its `versions` differ. */
  readonly #listed = new Map<string, Map<string, ChangedFile & { versions: string }>>();
  /** The chats whose journal knows that the current turn ran a command. */
  readonly #ranCommand = new Set<string>();
  readonly #saves = vscode.workspace.onDidSaveTextDocument(({ uri }) => {
    const path = canonicalPath(uri.fsPath);
    for (const [sessionId, files] of this.#listed) if (files.has(path)) this.#checkpoints.announce(sessionId);
  });

  constructor(checkpoints: Checkpoints, texts: ReadOnlyTexts) {
    this.#checkpoints = checkpoints;
    this.#texts = texts;
  }

  beginTurn(sessionId: string, messageId: string): Promise<void> {
    this.#ranCommand.delete(sessionId);
    return this.#checkpoints.journal(sessionId).append({ type: 'turn', messageId });
  }

  /** It never fails: a full disk must not stop the command that would free it. */
  async noteCommand(sessionId: string): Promise<void> {
    if (this.#ranCommand.has(sessionId)) return;
    const noting = this.#checkpoints.journal(sessionId).append({ type: 'command' });
    await noting.then(
      () => this.#ranCommand.add(sessionId),
      () => {},
    );
  }

  async list(sessionId: string): Promise<ChangedFile[]> {
    const files = new Map<string, ChangedFile & { versions: string }>();
    for (const file of await findDifferences(await this.#checkpoints.entries(sessionId))) {
      const { path } = file;
      const versions = `${file.target} ${file.current}`;
      const known = this.#listed.get(sessionId)?.get(path);
      const counts = known?.versions === versions ? known : await this.#count(sessionId, file);
      files.set(path, { ...counts, path, versions });
    }
    this.#listed.set(sessionId, files);
    return [...files.values()].map(({ path, added, removed }) => ({ path, added, removed }));
  }

  async show(sessionId: string, path?: string): Promise<void> {
    const files = await findDifferences(only(path, await this.#checkpoints.entries(sessionId)));
    const [first] = files;
    if (!first) return this.#checkpoints.announce(sessionId);
    if (path) {
      const title = t('{0} (changed in this chat)', basename(path));
      await vscode.commands.executeCommand('vscode.diff', ...this.#sides(sessionId, first), title);
    } else {
      const rows = files.map((file) => [editorUri(file.path), ...this.#sides(sessionId, file)]);
      await vscode.commands.executeCommand('vscode.changes', t('Changes in this chat'), rows);
    }
  }

  async revert(sessionId: string, path?: string): Promise<boolean> {
    const title = path
      ? t('Put {0} back as it was before this chat?', shortPath(path))
      : t('Put all files back as they were before this chat?');
    return this.#goBack(sessionId, only(path, await this.#checkpoints.entries(sessionId)), title, 'restore');
  }

  async restore(sessionId: string, messageId: string): Promise<boolean> {
    const entries = sinceMessage(await this.#checkpoints.entries(sessionId), messageId);
    if (entries)
      return this.#goBack(sessionId, entries, t('Put the files back as they were before this message?'), 'restore');
    throw new Error(
      t(
        'This message has no checkpoint, because it was sent in another chat or editor. You can rewind the conversation alone.',
      ),
    );
  }

  async canUndoRestore(sessionId: string): Promise<boolean> {
    return sinceRestore(await this.#checkpoints.entries(sessionId)) !== undefined;
  }

  async undoRestore(sessionId: string): Promise<boolean> {
    const entries = sinceRestore(await this.#checkpoints.entries(sessionId));
    return entries !== undefined && this.#goBack(sessionId, entries, t('Undo the restore?'), 'undo');
  }

  forget(sessionId: string): Promise<void> {
    this.#listed.delete(sessionId);
    return this.#checkpoints.journal(sessionId).remove();
  }

  onChange(listener: (sessionId: string) => void): () => void {
    const subscription = this.#checkpoints.onDidChange(listener);
    return () => subscription.dispose();
  }

  dispose(): void {
    this.#saves.dispose();
  }

  async #goBack(sessionId: string, entries: Entry[], title: string, type: 'restore' | 'undo'): Promise<boolean> {
    const files = await findDifferences(entries);
    const ranCommands = entries.some((entry) => entry.type === 'command');
    const showDiff = async (): Promise<void> => {
      const rows = files.map((file) => [editorUri(file.path), ...this.#sides(sessionId, file).toReversed()]);
      await vscode.commands.executeCommand('vscode.changes', t('Restore preview'), rows);
    };
    const needsConsent = type === 'undo' ? files.some((file) => file.conflict) : files.length > 0 || ranCommands;
    const chosen = needsConsent ? await confirmRestore({ title, files, ranCommands, showDiff }) : files;
    await closeTabs(allTabs().filter((tab) => !tab.isDirty && tab.label.startsWith(t('Restore preview'))));
    if (!chosen) return false;

    this.#ranCommand.delete(sessionId);
    await this.#checkpoints.journal(sessionId).append({ type });
    const failures = await putBack(this.#checkpoints, sessionId, chosen);
    this.#checkpoints.announce(sessionId);
    if (failures.length === 0) return true;
    if (failures.length === chosen.length) throw new Error(failures.join(' '));
    // The rest was restored, and the user must be able to undo that.
    void vscode.window.showWarningMessage(failures.join(' '));
    return true;
  }

  /** The file as it was, and as it is. */
  #sides(sessionId: string, file: Difference): [vscode.Uri, vscode.Uri] {
    const before = this.#texts.add(file.path, () => this.#oldText(sessionId, file), `${file.target}`);
    return [before, file.current === null ? this.#texts.add(file.path, async () => '', 'null') : editorUri(file.path)];
  }

  async #oldText(sessionId: string, { path, target }: Difference): Promise<string> {
    const bytes = await this.#checkpoints.journal(sessionId).bytes(target, shortPath(path));
    return bytes ? (await FileState.read(path)).decode(bytes) : '';
  }

  async #count(sessionId: string, file: Difference): Promise<{ added: number; removed: number }> {
    try {
      const now = await (await FileState.read(file.path)).text();
      return await countChangedLines(await this.#oldText(sessionId, file), now ?? '');
    } catch {
      // It is still listed. Opening or reverting it gives the reason.
      return { added: 0, removed: 0 };
    }
  }
}

function only(path: string | undefined, entries: Entry[]): Entry[] {
  return path ? entries.filter((entry) => !('path' in entry) || entry.path === path) : entries;
}
