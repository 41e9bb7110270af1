import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chats } from '../../client/chat/chats.ts';
import { Emitter } from '../../system/emitter.ts';
import { PanelFeed } from '../../client/panel/panel-feed.ts';
import { panelPage } from '../../client/panel/panel-page.ts';
import type { EditorState } from '../../protocol/panel-state.ts';
import type { HostMessage, PageMessage } from '../../protocol/panel.ts';
import { within } from '../../system/abort.ts';
import type { Account } from '../account/account.ts';
import { activeChip } from '../attachments/active-context.ts';
import { workspaceRoots } from '../files/folders.ts';

const VIEW_ID = 'glmAgent.chat';
/** Long enough to open on the right screen. A locked keyring must not leave the panel blank. */
const KEYRING_WAIT_MS = 500;

/** The side bar's webview. It holds no state of its own, so VS Code may drop or reload it at any time. */
export class ChatView implements vscode.WebviewViewProvider, vscode.Disposable {
  readonly requested = new Emitter<Exclude<PageMessage, { type: 'ready' }>>();
  readonly #assets: vscode.Uri;
  readonly #chats: Chats;
  readonly #account: Account;
  readonly #subscriptions: vscode.Disposable;
  #view: vscode.WebviewView | undefined;
  #feed: PanelFeed | undefined;
  #needsSetup = false;
  /** Messages for a page that is still loading. */
  #early: HostMessage[] = [];

  constructor(extensionUri: vscode.Uri, chats: Chats, account: Account) {
    this.#assets = vscode.Uri.joinPath(extensionUri, 'dist', 'webview');
    this.#chats = chats;
    this.#account = account;
    const refresh = (): void => this.#feed?.refresh();
    this.#subscriptions = vscode.Disposable.from(
      vscode.window.registerWebviewViewProvider(VIEW_ID, this, { webviewOptions: { retainContextWhenHidden: true } }),
      vscode.window.onDidChangeActiveTextEditor(refresh),
      vscode.window.onDidChangeTextEditorSelection(refresh),
      vscode.workspace.onDidChangeWorkspaceFolders(refresh),
      vscode.workspace.onDidGrantWorkspaceTrust(refresh),
      vscode.workspace.onDidChangeConfiguration(
        (event) => event.affectsConfiguration('glmAgent') && this.#checkSetup(),
      ),
      { dispose: account.changed.on(() => void this.#checkSetup()) },
      { dispose: chats.changed.on(() => this.#showBadge()) },
    );
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    const { webview } = view;
    this.#view = view;
    const subscriptions = vscode.Disposable.from(
      webview.onDidReceiveMessage((message: PageMessage) =>
        message.type === 'ready' ? this.#startFeed(webview) : this.requested.fire(message),
      ),
      view.onDidChangeVisibility(() => this.#chats.setVisible(view.visible)),
      view.onDidDispose(() => {
        subscriptions.dispose();
        if (this.#view !== view) return;
        this.#feed?.dispose();
        this.#feed = this.#view = undefined;
        this.#chats.setVisible(false);
      }),
    );
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [this.#assets] };
    webview.html = panelPage({
      assets: webview.asWebviewUri(this.#assets).toString(),
      cspSource: webview.cspSource,
      language: vscode.env.language,
      strings: vscode.l10n.bundle ?? {},
    });
    this.#chats.setVisible(view.visible);
    void this.#chats.active.open();
  }

  /** With `focus`, the cursor goes to the input. */
  async reveal(focus: boolean): Promise<void> {
    if (this.#view && !focus) this.#view.show(true);
    else await vscode.commands.executeCommand(`${VIEW_ID}.focus`, { preserveFocus: !focus });
    this.post({ type: 'showChat', focus });
  }

  post(message: HostMessage): void {
    if (!this.#feed) return void this.#early.push(message);
    this.#feed.flush();
    void this.#view?.webview.postMessage(message);
  }

  dispose(): void {
    this.#feed?.dispose();
    this.#subscriptions.dispose();
  }

  async #startFeed(webview: vscode.Webview): Promise<void> {
    await within(KEYRING_WAIT_MS, this.#checkSetup());
    if (this.#view?.webview !== webview) return;
    this.#feed?.dispose();
    this.#feed = new PanelFeed(
      this.#chats,
      () => this.#editorState(),
      (message) => void webview.postMessage(message),
    );
    for (const message of this.#early.splice(0)) this.post(message);
  }

  async #checkSetup(): Promise<void> {
    this.#needsSetup = await this.#account.needsSetup();
    this.#feed?.refresh();
  }

  #editorState(): EditorState {
    return {
      needsSetup: this.#needsSetup,
      connection: this.#account.firstService,
      trusted: vscode.workspace.isTrusted,
      roots: workspaceRoots(),
      activeChip: activeChip(),
    };
  }

  #showBadge(): void {
    const view = this.#view;
    if (!view) return;
    const unseen = this.#chats.all.filter((chat) => !view.visible || chat !== this.#chats.active);
    const value = unseen.filter(({ attention }) => attention === 'waiting' || attention === 'unread').length;
    // Some versions of VS Code keep showing a badge that is set to undefined. None shows a zero.
    if (value !== (view.badge?.value ?? 0))
      view.badge = { value, tooltip: value > 0 ? t('Chats that want you: {0}', value) : '' };
  }
}
