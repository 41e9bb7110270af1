import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chat } from '../../client/chat/chat.ts';
import type { Chats } from '../../client/chat/chats.ts';
import { sendComments } from '../../client/chat/line-comments.ts';
import { revertPart } from '../../client/chat/rewind.ts';
import { linesOf } from '../../system/text/hunks.ts';
import type { Comparison } from '../../workspace/checkpoints/change-list.ts';
import { allTabs, closeTabs, editorUri } from '../files/documents.ts';
import { READ_ONLY_SCHEME } from '../files/read-only-texts.ts';
import { type Choice, choiceNear, findChoices } from '../review/choices.ts';
import { lensAt } from '../review/lenses.ts';
import { isMultiDiffOf, tabsInSight } from '../review/multi-diff.ts';
import { changesTitle, type EditorChangeViews } from './change-views.ts';
import { CommentThreads } from './comment-threads.ts';

/** The changes of one chat that the user has opened. */
interface Opened {
  chat: Chat;
  /** By the URI of the file. */
  comparisons: Map<string, Comparison>;
  comments: CommentThreads;
}

/** Reverting one change and commenting on lines. Both are offered only while a diff of the chat's changes is in sight. */
export class WrittenWork implements vscode.Disposable {
  readonly #chats: Chats;
  readonly #subscriptions: vscode.Disposable;
  #opened: Opened | undefined;
  #lenses: vscode.Disposable | undefined;

  constructor(chats: Chats, views: EditorChangeViews, showChat: () => Promise<void>, report: (error: unknown) => void) {
    this.#chats = chats;
    const command = <Args extends unknown[]>(name: string, run: (...args: Args) => unknown): vscode.Disposable =>
      vscode.commands.registerCommand(`glmAgent.${name}`, async (...args: Args) => {
        try {
          await run(...args);
        } catch (error) {
          report(error);
        }
      });
    this.#subscriptions = vscode.Disposable.from(
      { dispose: views.opening.on((comparisons) => this.#open(comparisons)) },
      { dispose: chats.changed.on(() => this.#opened?.chat !== chats.active && this.#close()) },
      vscode.window.tabGroups.onDidChangeTabs(() => this.#followTabs()),
      vscode.window.tabGroups.onDidChangeTabGroups(() => this.#followTabs()),
      command('changes.revert', (uri?: vscode.Uri, line?: number, version?: number) =>
        this.#revert(uri, line, version),
      ),
      command('comments.add', (reply: vscode.CommentReply) => this.#opened?.comments.add(reply)),
      command('comments.remove', (thread: vscode.CommentThread) => this.#opened?.comments.remove(thread)),
      command('comments.send', async () => {
        if (!this.#opened || this.#opened.comments.isEmpty) return;
        sendComments(this.#opened.chat);
        await showChat();
      }),
    );
  }

  dispose(): void {
    this.#subscriptions.dispose();
    this.#lenses?.dispose();
    this.#opened?.comments.dispose();
  }

  #open(comparisons: Comparison[]): void {
    const chat = this.#chats.active;
    this.#opened ??= { chat, comparisons: new Map(), comments: new CommentThreads(chat) };
    for (const each of comparisons) this.#opened.comparisons.set(editorUri(each.path).toString(), each);
  }

  /** Another chat is on show, and "this chat" in a tab's title would now mean that one. */
  #close(): void {
    if (!this.#opened) return;
    void closeTabs(allTabs().filter((tab) => !tab.isDirty && this.#showsChanges(tab)));
    this.#opened.comments.dispose();
    this.#opened = undefined;
    this.#followTabs();
  }

  #showsChanges(tab: vscode.Tab): boolean {
    const { input } = tab;
    if (!(input instanceof vscode.TabInputTextDiff)) return isMultiDiffOf(tab, changesTitle());
    return input.original.scheme === READ_ONLY_SCHEME && this.#comparisonOf(input.modified) !== undefined;
  }

  #comparisonOf(uri: vscode.Uri): Comparison | undefined {
    return this.#opened?.comparisons.get(uri.toString());
  }

  /** The right side of these diffs is the file itself, whose own tab should not get our buttons. */
  #followTabs(): void {
    const inSight = this.#opened !== undefined && tabsInSight().some((tab) => this.#showsChanges(tab));
    if (inSight === (this.#lenses !== undefined)) return;
    this.#lenses?.dispose();
    const provider = { provideCodeLenses: (document: vscode.TextDocument) => this.#lensesOf(document) };
    this.#lenses = inSight ? vscode.languages.registerCodeLensProvider({ scheme: 'file' }, provider) : undefined;
    this.#opened?.comments.offerOn(({ uri }) => inSight && this.#comparisonOf(uri) !== undefined);
    void vscode.commands.executeCommand('setContext', 'glmAgent.changesInSight', inSight);
  }

  async #changesIn({ uri }: vscode.TextDocument, text: string): Promise<Choice[]> {
    const comparison = this.#comparisonOf(uri);
    return comparison?.byLine ? findChoices(await comparison.before.text(), text, text) : [];
  }

  async #lensesOf(document: vscode.TextDocument): Promise<vscode.CodeLens[]> {
    const { uri, version } = document;
    const title = `$(discard) ${t('Revert this change')}`;
    const changes = await this.#changesIn(document, document.getText());
    return changes.map(({ start }) => lensAt(document, start, title, 'glmAgent.changes.revert', uri, start, version));
  }

  async #revert(uri?: vscode.Uri, line?: number, version?: number): Promise<void> {
    const editor = vscode.window.activeTextEditor;
    const document = uri ? await vscode.workspace.openTextDocument(uri) : editor?.document;
    const comparison = document && this.#comparisonOf(document.uri);
    const chat = this.#opened?.chat;
    // A button drawn before the last edit may point at another change by now.
    if (document && version !== undefined && version !== document.version)
      throw new Error(t('The file has changed since this was shown, so nothing was reverted. Try again.'));
    const text = document?.getText() ?? '';
    const changes = document ? await this.#changesIn(document, text) : [];
    const change = choiceNear(changes, line ?? editor?.selection.active.line ?? 0);
    if (!chat || !comparison || !change) throw new Error(t("Put the cursor in one of this chat's changes first."));
    const wanted = linesOf(text).toSpliced(change.start, change.end - change.start, change.replacement);
    await revertPart(chat, comparison.path, text, wanted.join(''));
  }
}
