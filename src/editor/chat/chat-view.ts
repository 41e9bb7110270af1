import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chats } from '../../client/chat/chats.ts';
import { Emitter } from '../../system/emitter.ts';
import { PanelFeed } from '../../client/panel/panel-feed.ts';
import { panelPage } from '../../client/panel/panel-page.ts';
import type { EditorState } from '../../protocol/panel-state.ts';
import type { ActionMessage, HostMessage, PageMessage } from '../../protocol/panel.ts';
import { within } from '../../system/abort.ts';
import { headOf } from '../../system/text/cut.ts';
import type { Account } from '../account/account.ts';
import { activeChip } from '../attachments/active-context.ts';
import { workspaceRoots } from '../files/folders.ts';
import { settled } from '../files/settled.ts';
import type { UserFocus } from '../review/user-focus.ts';
import { lockTabsGroup, setInTab, tabIsActive, unlockEmptyGroup } from './chat-tab.ts';
import { TAB_TYPE, VIEW_ID } from './view-ids.ts';

const TAB_TITLE_CHARS = 30;
/** Long enough to open on the right screen. A locked keyring must not leave the panel blank. */
const KEYRING_WAIT_MS = 500;

/** The chat's page, in the side bar or else in an editor tab. It holds no state of its own, so VS Code may drop or reload it at any time. */
export class ChatView implements vscode.WebviewViewProvider, vscode.Disposable {
  readonly requested = new Emitter<ActionMessage>();
  readonly #assets: vscode.Uri;
  readonly #chats: Chats;
  readonly #account: Account;
  readonly #subscriptions: vscode.Disposable;
  readonly #icon: vscode.Uri;
  readonly #focus: UserFocus;
  #view: vscode.WebviewView | undefined;
  #tab: vscode.WebviewPanel | undefined;
  #feed: PanelFeed | undefined;
  #needsSetup = false;
  /** Messages for a page that is still loading. */
  #early: HostMessage[] = [];

  constructor(extensionUri: vscode.Uri, chats: Chats, account: Account, focus: UserFocus) {
    this.#icon = vscode.Uri.joinPath(extensionUri, 'media', 'icon.png');
    this.#focus = focus;
    this.#assets = vscode.Uri.joinPath(extensionUri, 'dist', 'webview');
    this.#chats = chats;
    this.#account = account;
    const refresh = (): void => this.#feed?.refresh();
    this.#subscriptions = vscode.Disposable.from(
      vscode.window.registerWebviewViewProvider(VIEW_ID, this, { webviewOptions: { retainContextWhenHidden: true } }),
      vscode.window.registerWebviewPanelSerializer(TAB_TYPE, this),
      vscode.window.onDidChangeVisibleTextEditors(refresh),
      vscode.window.onDidChangeActiveTextEditor(refresh),
      vscode.window.onDidChangeTextEditorSelection(refresh),
      vscode.workspace.onDidChangeWorkspaceFolders(refresh),
      vscode.workspace.onDidGrantWorkspaceTrust(refresh),
      vscode.workspace.onDidChangeConfiguration(
        (event) => event.affectsConfiguration('glmAgent') && this.#checkSetup(),
      ),
      { dispose: account.changed.on(() => void this.#checkSetup()) },
      { dispose: chats.changed.on(() => this.#showStatus()) },
    );
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    this.#view = view;
    this.#load(view, view.onDidChangeVisibility, () => {
      if (this.#view === view) this.#view = undefined;
    });
  }

  async deserializeWebviewPanel(tab: vscode.WebviewPanel): Promise<void> {
    this.#useTab(tab);
  }

  /** With `focus`, the cursor goes to the input. */
  async reveal(focus: boolean): Promise<void> {
    if (this.#tab) this.#tab.reveal(undefined, !focus);
    else if (this.#view && !focus) this.#view.show(true);
    else await vscode.commands.executeCommand(`${VIEW_ID}.focus`, { preserveFocus: !focus });
    this.post({ type: 'showChat', focus });
  }

  async moveToTab(): Promise<void> {
    await this.#openTab(vscode.ViewColumn.Beside);
    await lockTabsGroup();
  }

  async moveToWindow(): Promise<void> {
    await this.#openTab(vscode.ViewColumn.Active);
    if (!(await settled(tabIsActive))) return;
    await vscode.commands.executeCommand('workbench.action.moveEditorToNewWindow');
    await this.reveal(true);
    if (await settled(() => vscode.window.tabGroups.activeTabGroup.viewColumn > 1)) await lockTabsGroup();
  }

  async moveToSideBar(): Promise<void> {
    this.#tab?.dispose();
    await setInTab(false);
    await this.reveal(true);
  }

  post(message: HostMessage): void {
    if (!this.#feed) return void this.#early.push(message);
    this.#feed.flush();
    void this.#place?.webview.postMessage(message);
  }

  dispose(): void {
    this.#feed?.dispose();
    this.#subscriptions.dispose();
  }

  get #place(): vscode.WebviewView | vscode.WebviewPanel | undefined {
    return this.#tab ?? this.#view;
  }

  #openTab(column: vscode.ViewColumn): Promise<void> {
    const options = { retainContextWhenHidden: true };
    if (!this.#tab) this.#useTab(vscode.window.createWebviewPanel(TAB_TYPE, 'GLM Agent', column, options));
    return this.reveal(true);
  }

  #useTab(tab: vscode.WebviewPanel): void {
    if (this.#tab) return void tab.dispose();
    // First, since it throws for a tab that was closed while the extension loaded.
    tab.iconPath = this.#icon;
    this.#stopFeed();
    this.#tab = tab;
    // The side bar's page goes, so that there is only ever one draft.
    void setInTab(true);
    this.#load(tab, tab.onDidChangeViewState, () => {
      this.#tab = undefined;
      void setInTab(false);
      void unlockEmptyGroup();
    });
  }

  #load(place: vscode.WebviewView | vscode.WebviewPanel, moved: vscode.Event<unknown>, onGone: () => void): void {
    const { webview } = place;
    const showVisibility = (): void => this.#chats.setVisible(this.#place?.visible ?? false);
    const subscriptions = vscode.Disposable.from(
      webview.onDidReceiveMessage((message: PageMessage) => this.#receive(webview, message)),
      moved(showVisibility),
      place.onDidDispose(() => {
        subscriptions.dispose();
        if (this.#place === place) this.#stopFeed();
        onGone();
        showVisibility();
      }),
    );
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [this.#assets] };
    webview.html = panelPage({
      assets: webview.asWebviewUri(this.#assets).toString(),
      cspSource: webview.cspSource,
      language: vscode.env.language,
      strings: vscode.l10n.bundle ?? {},
    });
    showVisibility();
    void this.#chats.active.open();
  }

  #receive(webview: vscode.Webview, message: PageMessage): void {
    if (message.type === 'ready') return void this.#startFeed(webview);
    if (message.type === 'focus') return this.#focus.setInChat(message.focused ? () => this.reveal(true) : undefined);
    if (message.type === 'draft' || message.type === 'feedback') this.#focus.noteChatTyping(true);
    if (message.type === 'submit' || message.type === 'decide') this.#focus.noteChatTyping(false);
    this.requested.fire(message);
  }

  #stopFeed(): void {
    this.#feed?.dispose();
    this.#feed = undefined;
    this.#focus.setInChat(undefined);
  }

  async #startFeed(webview: vscode.Webview): Promise<void> {
    await within(KEYRING_WAIT_MS, this.#checkSetup());
    if (this.#place?.webview !== webview) return;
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

  #showStatus(): void {
    const title = headOf(this.#chats.active.title, TAB_TITLE_CHARS) || 'GLM Agent';
    if (this.#tab && this.#tab.title !== title) this.#tab.title = title;
    const view = this.#view;
    if (!view) return;
    const unseen = this.#chats.all.filter((chat) => !view.visible || chat !== this.#chats.active);
    const value = unseen.filter(({ attention }) => attention === 'waiting' || attention === 'unread').length;
    // Some versions of VS Code keep showing a badge that is set to undefined. None shows a zero.
    if (value !== (view.badge?.value ?? 0))
      view.badge = { value, tooltip: value > 0 ? t('Chats that want you: {0}', value) : '' };
  }
}
