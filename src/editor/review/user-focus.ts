import * as vscode from 'vscode';
import { settled } from '../files/settled.ts';
import { PROPOSAL_SCHEME } from './proposal-files.ts';

/** For this long after a key press or click in a file, the user is taken to be working in it. */
const WORKING_MS = 10_000;
const CHAT_TYPING_MS = 3000;

/** Where the user is working, so that a diff that opens by itself stays out of their way. */
export class UserFocus implements vscode.Disposable {
  #workingUntil = 0;
  #typingUntil = 0;
  #clicks = 0;
  #backToChat: (() => Promise<void>) | undefined;
  readonly #subscription = vscode.window.onDidChangeTextEditorSelection(({ kind, textEditor }) => {
    const { Keyboard, Mouse } = vscode.TextEditorSelectionChangeKind;
    if ((kind !== Keyboard && kind !== Mouse) || textEditor.viewColumn === undefined) return;
    if (kind === Mouse) this.#clicks++;
    this.#workingUntil = textEditor.document.uri.scheme === PROPOSAL_SCHEME ? 0 : Date.now() + WORKING_MS;
  });

  /** A diff in the user's own group would take the place of the file that they are typing in. */
  get quietColumn(): vscode.ViewColumn | undefined {
    return Date.now() < this.#workingUntil ? vscode.ViewColumn.Beside : undefined;
  }

  /** Whether focus can move without taking a key press along: the user is away, or waits in the chat. */
  get canBorrow(): boolean {
    const { focused, active } = vscode.window.state;
    return this.#backToChat ? Date.now() >= this.#typingUntil : !focused || !active;
  }

  /** Runs work that takes focus, and gives it back to the chat if that had it. */
  async borrow(work: () => Promise<void>): Promise<void> {
    const back = this.#backToChat;
    const clicks = this.#clicks;
    await work();
    // Focusing the chat while it has focus drops key presses.
    if (!back || !(await settled(() => this.#backToChat === undefined))) return;
    // The user has chosen where to be.
    if (this.#clicks !== clicks) return;
    await back();
    await settled(() => this.#backToChat !== undefined);
  }

  /** While the chat has focus, the way to give it focus again. */
  setInChat(back: (() => Promise<void>) | undefined): void {
    this.#backToChat = back;
  }

  noteChatTyping(typing: boolean): void {
    this.#typingUntil = typing ? Date.now() + CHAT_TYPING_MS : 0;
  }

  dispose(): void {
    this.#subscription.dispose();
  }
}
