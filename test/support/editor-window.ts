import { expect, type Page } from '@playwright/test';
import { readdir, readFile, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type * as VsCode from 'vscode';
import type { EditorLink } from './editor-link.ts';
import { writeFiles } from './write-files.ts';
import { END_OF_SCRIPT, type ZaiDouble } from './zai-double.ts';

interface Parts {
  page: Page;
  zai: ZaiDouble;
  link: EditorLink;
  url: string;
  scratch: string;
  home: string;
  profile: string;
  folder: string;
}

const THEMES = {
  light: ['Default Light Modern', 'vs'],
  dark: ['Default Dark Modern', 'vs-dark'],
  contrast: ['Default High Contrast', 'hc-black'],
};

/** One window of the real editor, as a test sees it. Relative paths are inside `folder`. */
export class EditorWindow {
  readonly page: Page;
  readonly zai: ZaiDouble;
  /** Holds `home`, `profile` and `folder`, and anything else that a test needs outside the workspace. */
  readonly scratch: string;
  readonly home: string;
  readonly profile: string;
  readonly folder: string;
  readonly #link: EditorLink;
  readonly #url: string;
  readonly #changedSettings = new Map<string, unknown>();
  /** False when the next test needs a new window. */
  #reusable = false;

  constructor(parts: Parts) {
    ({ page: this.page, zai: this.zai, link: this.#link, url: this.#url } = parts);
    ({ scratch: this.scratch, home: this.home, profile: this.profile, folder: this.folder } = parts);
  }

  /** The chat panel's document. */
  get panel() {
    return this.page.frameLocator('iframe.webview[src*="glm-agent"]').frameLocator('#active-frame');
  }

  /** VS Code's modal dialog. */
  get dialog() {
    return this.page.locator('.monaco-dialog-box');
  }

  path(path: string) {
    return resolve(this.folder, path);
  }

  write(files: Record<string, string | Uint8Array>) {
    return writeFiles(this.folder, files);
  }

  read(path: string) {
    return readFile(this.path(path), 'utf8');
  }

  /** Runs `work` in the extension host. Like `page.evaluate`, it sees only its arguments, and JSON comes back. */
  evaluate<Result, Argument>(work: (vscode: typeof VsCode, argument: Argument) => Result, argument?: Argument) {
    return this.#link.call(work.toString(), argument) as Promise<Awaited<Result>>;
  }

  /** Runs a command by its id and waits for it. For one that asks the user something, use `palette`. */
  async command(id: string, ...args: unknown[]) {
    await this.evaluate(async (vscode, all) => void (await vscode.commands.executeCommand(...all)), [
      id,
      ...args,
    ] as const);
  }

  /** Runs a command from the palette, as a user does. */
  async palette(title: string) {
    await this.command('workbench.action.quickOpen', `>${title}`);
    await this.pick(title);
  }

  /** Chooses the first row of the open quick pick that holds `text`. */
  async pick(text: string | RegExp) {
    await this.page.locator('.quick-input-list .monaco-list-row').filter({ hasText: text }).first().click();
  }

  /** Shows a file, with the lines from `first` to `last` selected. */
  async show(path: string, first?: number, last = first) {
    await this.evaluate(
      async (vscode, { file, from, to }) => {
        const shown = await vscode.window.showTextDocument(vscode.Uri.file(file), { preview: false });
        if (from)
          shown.selection = new vscode.Selection(from - 1, 0, to - 1, shown.document.lineAt(to - 1).text.length);
      },
      { file: this.path(path), from: first, to: last },
    );
  }

  /** The labels of the open editor tabs. */
  tabs() {
    return this.evaluate((vscode) =>
      vscode.window.tabGroups.all.flatMap((group) => group.tabs.map((tab) => tab.label)),
    );
  }

  /** Changes user settings until the test ends. */
  async settings(values: Record<string, unknown>) {
    const before = await this.evaluate(async (vscode, entries) => {
      const old = entries.map(([key]) => ({
        key,
        value: vscode.workspace.getConfiguration().inspect(key)?.globalValue,
      }));
      for (const [key, value] of entries)
        await vscode.workspace.getConfiguration().update(key, value ?? undefined, true);
      return old;
    }, Object.entries(values));
    for (const { key, value } of before) if (!this.#changedSettings.has(key)) this.#changedSettings.set(key, value);
  }

  async theme(name: keyof typeof THEMES) {
    await this.settings({ 'workbench.colorTheme': THEMES[name][0] });
    await expect(this.page.locator(`.monaco-workbench.${THEMES[name][1]}`)).toBeVisible();
  }

  /** Drags the side bar's edge. */
  async sidebarWidth(width: number) {
    const box = await this.page.locator('.part.sidebar').boundingBox();
    await this.page.mouse.move(box.x + box.width + 1, box.y + 15);
    await this.page.mouse.down();
    await this.page.mouse.move(box.x + width + 1, box.y + 15, { steps: 3 });
    await this.page.mouse.up();
  }

  async openChat() {
    await this.command('glmAgent.openChat');
    await expect(this.panel.getByRole('textbox', { name: 'Message', exact: true })).toBeFocused();
  }

  /** Types a message into the panel and sends it. */
  async send(text: string) {
    await this.openChat();
    const input = this.panel.getByRole('textbox', { name: 'Message', exact: true });
    await input.fill(text);
    await expect(this.button('Send').or(this.button('Stop')).first()).toBeEnabled();
    await input.press('Enter');
  }

  /** A button in the panel, by its exact accessible name. */
  button(name: string) {
    return this.panel.getByRole('button', { name, exact: true });
  }

  /** Waits until the panel shows `text` and the turn is over. */
  async answered(text: string) {
    await expect(this.panel.getByText(text).first()).toBeVisible();
    await expect(this.panel.locator('main')).toHaveAttribute('data-turn', 'idle');
  }

  /** What the tools told the model, as of its last request. */
  toolResults(): string[] {
    return this.zai.requests.at(-1).messages.flatMap((message) => (message.role === 'tool' ? [message.content] : []));
  }

  /** Saves a picture for people to look at, when GLM_TEST_SCREENSHOTS names a folder. */
  async screenshot(name: string) {
    const folder = process.env.GLM_TEST_SCREENSHOTS;
    if (!folder) return;
    await this.page.waitForTimeout(700);
    await this.page.screenshot({ path: join(folder, `${name}.png`) });
  }

  /** Reloads the window, which also starts a new extension host. */
  async reload() {
    await Promise.all([this.#link.nextWindow(), this.page.reload()]);
  }

  /** Reloads as the palette does, which first saves the layout. After `reload`, that may be several seconds old. */
  async reloadKeepingLayout() {
    const next = this.#link.nextWindow();
    // The window closes before it can answer.
    this.command('workbench.action.reloadWindow').catch(() => {});
    await next;
  }

  /** Runs `work` in a window that believes it is on another system, as a remote client would be. */
  async asClientOn(
    system: 'Windows NT 10.0; Win64; x64' | 'Macintosh; Intel Mac OS X 10_15_7',
    work: () => Promise<void>,
  ) {
    const session = await this.page.context().newCDPSession(this.page);
    const own = await this.page.evaluate(() => navigator.userAgent);
    await session.send('Emulation.setUserAgentOverride', { userAgent: own.replace(/\(.*?\)/, `(${system})`) });
    this.#reusable = false;
    try {
      await this.reload();
      await work();
    } finally {
      await session.detach();
    }
  }

  /** Opens another folder, a `.code-workspace` file, or with null an empty window. */
  async open(path: string | null) {
    const query =
      path === null
        ? 'ew=true'
        : `${path.endsWith('.code-workspace') ? 'workspace' : 'folder'}=${encodeURIComponent(path)}`;
    this.#reusable = path === this.folder;
    await Promise.all([this.#link.nextWindow(), this.page.goto(`${this.#url}/?${query}`)]);
  }

  /** Gives the next test an empty project, no tabs or permission rules, a new chat and the first settings. */
  async reset() {
    if (!this.#reusable) await this.open(this.folder);
    await this.settings(Object.fromEntries(this.#changedSettings));
    this.#changedSettings.clear();
    await this.evaluate(async (vscode) => {
      const run = vscode.commands.executeCommand;
      const ours = vscode.extensions.getExtension('glm-agent.glm-agent');
      if (ours.isActive && ours.exports.isLoaded()) {
        await run('glmAgent.stop');
        await run('glmAgent.newChat');
      }
      await run('workbench.action.closeQuickOpen');
      await run('notifications.clearAll');
      for (const document of vscode.workspace.textDocuments.filter((each) => each.isDirty)) {
        await vscode.window.showTextDocument(document);
        await run('workbench.action.revertAndCloseActiveEditor');
      }
      await run('workbench.action.closeAllEditors');
      for (const terminal of vscode.window.terminals) terminal.dispose();
      await run('workbench.action.closePanel');
    });
    for (const name of await readdir(this.folder)) await rm(this.path(name), { recursive: true, force: true });
    await rm(join(this.home, '.config/glm-agent/permissions'), { recursive: true, force: true });
    this.zai.reset();
    this.zai.fallback = END_OF_SCRIPT;
    this.zai.title = 'Scripted chat';
  }
}
