import { t } from '@vscode/l10n';
import { isDeepStrictEqual } from 'node:util';
import * as vscode from 'vscode';
import type { Chat } from '../../client/chat/chat.ts';
import { addComment } from '../../client/chat/line-comments.ts';
import type { Attachment } from '../../protocol/panel-state.ts';

/** Shows one chat's unsent comments at their lines. The draft holds them: a thread lasts as long as its attachment. */
export class CommentThreads implements vscode.Disposable {
  readonly #chat: Chat;
  readonly #controller = vscode.comments.createCommentController('glmAgent.comments', 'GLM Agent');
  readonly #threads = new Map<vscode.CommentThread, Attachment>();
  readonly #unsubscribe: () => void;

  constructor(chat: Chat) {
    this.#chat = chat;
    this.#controller.options = { placeHolder: t('Tell the agent what to change here') };
    this.#unsubscribe = chat.outbox.changed.on(() => this.#followDraft());
  }

  get isEmpty(): boolean {
    return this.#threads.size === 0;
  }

  /** Says which documents can be commented on. */
  offerOn(takes: (document: vscode.TextDocument) => boolean): void {
    this.#controller.commentingRangeProvider = {
      provideCommentingRanges: (document) =>
        takes(document) ? [new vscode.Range(0, 0, document.lineCount - 1, 0)] : [],
    };
  }

  async add({ thread, text }: vscode.CommentReply): Promise<void> {
    if (!text.trim()) return;
    const document = await vscode.workspace.openTextDocument(thread.uri);
    const { start, end } = thread.range ?? new vscode.Range(0, 0, 0, 0);
    const attachment = addComment(this.#chat, {
      name: vscode.workspace.asRelativePath(vscode.Uri.file(thread.uri.fsPath)).replaceAll('\\', '/'),
      startLine: start.line + 1,
      endLine: end.line + 1,
      code: document.getText(new vscode.Range(start.line, 0, end.line, Number.MAX_SAFE_INTEGER)),
      text: text.trim(),
    });
    thread.comments = [{ author: { name: t('You') }, body: text.trim(), mode: vscode.CommentMode.Preview }];
    thread.label = t('Goes with your next message');
    thread.canReply = false;
    this.#threads.set(thread, attachment);
    this.#followDraft();
  }

  remove(thread: vscode.CommentThread): void {
    const index = this.#indexOf(this.#threads.get(thread));
    if (index >= 0) this.#chat.outbox.detach(index);
  }

  dispose(): void {
    this.#unsubscribe();
    this.#controller.dispose();
    void vscode.commands.executeCommand('setContext', 'glmAgent.hasComments', false);
  }

  #indexOf(attachment: Attachment | undefined): number {
    return this.#chat.outbox.draft.attachments.findIndex((each) => isDeepStrictEqual(each, attachment));
  }

  #followDraft(): void {
    if (this.isEmpty) return;
    for (const [thread, attachment] of this.#threads) {
      if (this.#indexOf(attachment) >= 0) continue;
      this.#threads.delete(thread);
      thread.dispose();
    }
    void vscode.commands.executeCommand('setContext', 'glmAgent.hasComments', !this.isEmpty);
  }
}
