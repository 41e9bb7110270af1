import { parse } from 'jsonc-parser';
import { readFile } from 'node:fs/promises';
import manifest from '../../package.json' with { type: 'json' };
import { expect, test } from '../support/editor-test.ts';
import { playTurn } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';

const { commands, keybindings } = manifest.contributes;

// An editor of its own: one that has shown the chat reopens it, which rightly loads the extension.
test.use({ editorOptions: { env: {} } });

test('it starts with VS Code, with its status item and quick fix but no network, and loads the rest on first use', async ({
  editor,
}) => {
  await editor.write({ 'a.json': '{ broken' });
  await editor.command('workbench.view.explorer');
  editor.zai.reset();
  await editor.reloadKeepingLayout();
  await expect(editor.page.locator('.statusbar-item', { hasText: 'GLM' })).toBeVisible();
  await editor.show('a.json');
  const fixes = () =>
    editor.evaluate(async (vscode) => {
      const { uri } = vscode.window.activeTextEditor.document;
      const range = new vscode.Range(0, 0, 0, 8);
      const actions = await vscode.commands.executeCommand('vscode.executeCodeActionProvider', uri, range);
      return actions.map(({ title }) => title);
    });
  await expect.poll(fixes).toContain('Fix with GLM');

  const heavy = {
    client: 'session/request_permission',
    model: 'X-Stainless-Retry-Count',
    mcp: 'notifications/initialized',
    pdf: 'XRef',
  };
  const loaded = async () => {
    const files = await editor.evaluate(() => {
      const session = new (process.getBuiltinModule('node:inspector').Session)();
      const urls: string[] = [];
      session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
      session.post('Debugger.enable');
      session.disconnect();
      return urls.filter((url) => url.startsWith('file:') && url.includes('glm-agent.glm-agent'));
    });
    const code = (await Promise.all(files.map((url) => readFile(new URL(url), 'utf8')))).join();
    return Object.keys(heavy).filter((name) => code.includes(heavy[name]));
  };
  expect(await loaded()).toEqual([]);

  const connections = await editor.evaluate(async (vscode) => {
    const channels = process.getBuiltinModule('node:diagnostics_channel');
    const stacks: string[] = [];
    const note = () => stacks.push(new Error().stack);
    Error.stackTraceLimit = 100;
    channels.subscribe('net.client.socket', note);
    await vscode.commands.executeCommand('glmAgent.showLogs');
    await new Promise((resolve) => setTimeout(resolve, 1000));
    channels.unsubscribe('net.client.socket', note);
    // VS Code's own extensions share this process, and open sockets as they start.
    return stacks.filter((stack) => stack.includes('glm-agent.glm-agent'));
  });
  expect([connections, editor.zai.hits, await loaded()]).toEqual([[], [], ['client']]);
  await playTurn(editor);
  expect(await loaded()).toEqual(['client', 'model']);
  await expect(editor.page.locator('.statusbar-item', { hasText: 'GLM' })).toHaveCount(1);
});

test('every command of the manifest is registered', async ({ editor }) => {
  await editor.openChat();
  const registered = await editor.evaluate((vscode) => vscode.commands.getCommands());
  expect(commands.map(({ command }) => command).filter((id) => !registered.includes(id))).toEqual([]);
});

async function expectNoClash(editor: EditorWindow, field: 'key' | 'mac') {
  await editor.command('workbench.action.openDefaultKeybindingsFile');
  const all = parse(await editor.evaluate((vscode) => vscode.window.activeTextEditor.document.getText()));
  for (const ours of keybindings) {
    const sharing = all.filter(({ key }) => key.split(' ')[0] === ours[field]).map(({ command }) => command);
    expect.soft(sharing, ours[field]).toEqual([ours.command]);
  }
  await editor.command('workbench.action.closeAllEditors');
}

test('no key binding clashes with a default of Windows or macOS', async ({ editor }) => {
  await editor.asClientOn('Windows NT 10.0; Win64; x64', () => expectNoClash(editor, 'key'));
  await editor.asClientOn('Macintosh; Intel Mac OS X 10_15_7', () => expectNoClash(editor, 'mac'));
});

test('no key binding clashes with a default of Linux, and one opens the chat', async ({ editor }) => {
  await expectNoClash(editor, 'key');
  await editor.command('workbench.view.explorer');
  await editor.page.keyboard.press('Shift+Alt+G');
  await expect(editor.panel.getByRole('textbox', { name: 'Message', exact: true })).toBeFocused();
});

test('the walkthrough opens, and leads to the chat', async ({ editor }) => {
  await editor.command('workbench.view.explorer');
  await editor.command('workbench.action.openWalkthrough', 'glm-agent.glm-agent#start');
  const steps = editor.page.locator('.getting-started-step');
  await expect(steps).toHaveCount(4);
  await steps.filter({ hasText: 'Review before anything is written' }).click();
  const picture = editor.page
    .frameLocator('iframe.webview:not([src*="purpose=webviewView"])')
    .frameLocator('#active-frame');
  await expect(picture.locator('rect').first()).not.toHaveCSS('fill', 'rgb(0, 0, 0)');
  await editor.screenshot('walkthrough');
  await steps.filter({ hasText: 'Ask for a change' }).click();
  await steps.getByRole('button', { name: 'Open Chat', exact: true }).click();
  await expect(editor.panel.getByRole('textbox', { name: 'Message', exact: true })).toBeVisible();
});
