import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { answerDialog, call, edit, playTurn, startTurn, useAgent, useMode } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { isRunning } from '../support/is-running.ts';
import { PEERS, preparePeer } from '../support/peers.ts';
import { inEveryTheme } from '../support/themes.ts';
import { startZaiDouble } from '../support/zai-double.ts';

const CART = `function total(items) {
  let sum = 0;
  for (const item of items) {
    sum += item.price;
  }
  return sum;
}
const cart = [{ name: 'tea', price: 4 }, { name: 'cup', price: '5' }, { name: 'pot', price: 6 }];
const result = total(cart);
require('fs').writeFileSync('receipt.txt', String(result));
console.log('total', result);
`;
const FOREVER = `require('fs').writeFileSync('pid', String(process.pid));
let ticks = 0;
setInterval(() => {
  ticks++;
}, 50);
`;
const debug = (action: string, more = {}) => call('debug', { action, ...more });

const breakpoints = (editor: EditorWindow) =>
  editor.evaluate((vscode) =>
    vscode.debug.breakpoints.map((each: import('vscode').SourceBreakpoint) =>
      [each.location.range.start.line + 1, each.enabled, each.condition ?? ''].join(' ').trim(),
    ),
  );
const addBreakpoint = (editor: EditorWindow, name: string, line: number, enabled = true) =>
  editor.evaluate(
    (vscode, at) => {
      const place = new vscode.Location(vscode.Uri.file(at.path), new vscode.Position(at.line - 1, 0));
      vscode.debug.addBreakpoints([new vscode.SourceBreakpoint(place, at.enabled)]);
    },
    { path: editor.path(name), line, enabled },
  );
const isDebugging = (editor: EditorWindow) => editor.evaluate((vscode) => Boolean(vscode.debug.activeDebugSession));

test.afterEach(async ({ editor }) => {
  await editor.evaluate(async (vscode) => {
    await vscode.debug.stopDebugging();
    vscode.debug.removeBreakpoints(vscode.debug.breakpoints);
  });
  await expect.poll(() => isDebugging(editor)).toBe(false);
});

test('the agent finds a bug at a breakpoint, leaves those of the user, and what the program wrote is undone', async ({
  editor,
}) => {
  await editor.write({ 'cart.js': CART });
  await addBreakpoint(editor, 'cart.js', 4, false);
  const turn = await startTurn(
    editor,
    debug('start', { program: 'cart.js', breakpoints: ["cart.js:4 if typeof item.price !== 'number'"] }),
    debug('evaluate', { expression: '[typeof item.price, process.env.Z_AI_API_KEY]' }),
    debug('step_over'),
    debug('continue', { breakpoints: ['cart.js:6'] }),
    debug('step_out'),
    debug('continue'),
    edit('cart.js', ["'5'", '5']),
  );
  await expect(editor.panel.locator('.approval .exact')).toHaveText(/^node cart\.js\s+cart\.js:4 if typeof/);
  expect(await breakpoints(editor)).toEqual(['4 false']);
  await editor.screenshot('debug-approval');
  await editor.button('Run').click();
  await expect(editor.panel.locator('.approval .exact')).toContainText('typeof item.price, process');
  await expect(editor.page.locator('.debug-top-stack-frame-line')).toBeVisible();
  await inEveryTheme(editor, 'debug-paused');
  await editor.button('Run').click();
  await editor.button('Accept').click();

  const [stop, value, stepped, returning, outside, end] = await turn.finished();
  expect(stop).toMatch(/^Paused \(breakpoint\) at cart\.js:4 in .*total/);
  expect(stop).toContain('> 4\t    sum += item.price;');
  expect(stop).toMatch(/Stack:\n.*cart\.js:4.*\n.*cart\.js:9/);
  expect(stop).toContain("item = {name: 'cup', price: '5'}");
  expect(value).toContain("['string', undefined]");
  expect(stepped).toContain("sum = '45'");
  expect(returning).toMatch(/cart\.js:6[^]*sum = '456'/);
  expect(outside).toMatch(/^Paused \(step\) at cart\.js:(9|10)/);
  expect(end).toMatch(/^The program ended[^]*total 456[^]*created receipt\.txt/);
  expect(await breakpoints(editor)).toEqual(['4 false']);
  await editor.screenshot('debug-done');

  await editor.button('Revert all').click();
  await answerDialog(editor, 'Restore');
  await expect.poll(() => existsSync(editor.path('receipt.txt'))).toBe(false);
});

test('a configuration starts by name, one chat holds the debugger, and Stop or a reload leaves nothing', async ({
  editor,
}) => {
  const configurations = [
    { name: 'Serve', type: 'node', request: 'launch', program: '${workspaceFolder}/serve.js', env: { MINE: 'kept' } },
    { name: 'Delve', type: 'go', request: 'launch' },
  ];
  await editor.write({ 'serve.js': FOREVER, '.vscode/launch.json': JSON.stringify({ configurations }) });
  await expect
    .poll(() => editor.evaluate((vscode) => vscode.workspace.getConfiguration('launch').get('configurations')))
    .toHaveLength(2);
  await useMode(editor, 'bypass_permissions');
  const start = debug('start', { configuration: 'Serve', breakpoints: ['serve.js:4'] });
  const [unknown, missing, idle, , env, thrown] = await playTurn(
    editor,
    debug('start', { configuration: 'serve' }),
    debug('start', { configuration: 'Delve' }),
    debug('continue'),
    start,
    debug('evaluate', { expression: '[process.env.MINE, process.env.Z_AI_API_KEY]' }),
    debug('evaluate', { expression: 'nothing.here' }),
  );
  expect(unknown).toContain('The configurations are: "Serve", "Delve".');
  expect(missing).toContain('No debugger of the type "go" is installed');
  expect(idle).toContain('No program is being debugged');
  expect(env).toContain("['kept', undefined]");
  expect(thrown).toContain('nothing is not defined');
  const pid = Number(await editor.read('pid'));

  editor.zai.script(debug('continue', { breakpoints: ['serve.js:2'] }));
  await editor.send('Go on.');
  await expect.poll(() => breakpoints(editor)).toEqual(['2 true']);
  await editor.command('glmAgent.newChat');
  expect((await playTurn(editor, start))[0]).toContain('Another chat is using the debugger');
  expect(isRunning(pid)).toBe(true);
  await editor.command('glmAgent.stop');
  await expect.poll(() => isRunning(pid)).toBe(false);
  expect(await breakpoints(editor)).toEqual([]);

  await addBreakpoint(editor, 'serve.js', 2);
  await useMode(editor, 'bypass_permissions');
  expect((await playTurn(editor, start)).at(-1)).toContain("Paused (a breakpoint of the user's) at serve.js:2");
  expect(await breakpoints(editor)).toEqual(['2 true', '4 true']);
  const second = Number(await editor.read('pid'));
  await editor.reloadKeepingLayout();
  await expect.poll(() => breakpoints(editor)).toEqual(['2 true']);
  await expect.poll(() => isRunning(second)).toBe(false);
});

test("the user's own stop is explained and mentioned, and the agent asks to step it and never ends it", async ({
  editor,
}) => {
  await editor.write({ 'cart.js': CART });
  await editor.command('workbench.view.explorer');
  await editor.reloadKeepingLayout();
  await addBreakpoint(editor, 'cart.js', 6);
  await editor.evaluate(
    (vscode, program) =>
      vscode.debug.startDebugging(undefined, { name: 'Mine', type: 'node', request: 'launch', program }),
    editor.path('cart.js'),
  );
  await expect(editor.page.locator('.debug-top-stack-frame-line')).toBeVisible();
  editor.zai.script(debug('step_out'), debug('stop'), { text: 'A price is a string.' });
  await editor.page.locator('.debug-toolbar').getByRole('button', { name: 'Explain This Stop' }).click();
  await expect(editor.panel.locator('.approval')).toContainText('your own debug session, Mine');
  await editor.screenshot('debug-explain');
  await editor.button('Run').click();
  await editor.answered('A price is a string.');
  expect(editor.zai.requests[0].messages.at(-1).content).toMatch(/Paused \(breakpoint\) at cart\.js:6[^]*sum = '456'/);
  expect(await isDebugging(editor)).toBe(true);

  await editor.panel.getByRole('textbox', { name: 'Message', exact: true }).fill('@deb');
  await editor.panel.getByRole('option', { name: /Paused program/ }).click();
  await playTurn(editor);
  expect(editor.zai.requests.at(-1).messages.at(-1).content).toMatch(/Paused \(step\) at cart\.js:(9|10)/);
  expect(await breakpoints(editor)).toEqual(['6 true']);
});

for (const peer of PEERS) {
  test(`${peer} asks the editor's language server, and drives the debugger behind our approval`, async ({ editor }) => {
    test.slow();
    const model = await startZaiDouble({ apiKey: 'peer-key-0000', anyTools: true });
    try {
      const home = join(editor.scratch, `${peer}-tools`);
      const program = await preparePeer(peer, { baseUrl: model.baseUrl, apiKey: model.apiKey, model: 'glm-5.3', home });
      const prefix = peer === 'opencode' ? 'glm_editor_' : 'mcp__glm_editor__';
      await editor.write({ 'cart.js': CART, 'bad.ts': 'export const n: number = "one";\n' });
      model.script(
        call(`${prefix}problems`, { path: 'bad.ts' }),
        call(`${prefix}references`, { path: 'cart.js', line: 1, symbol: 'total' }),
        call(`${prefix}debug`, { action: 'start', program: 'cart.js', breakpoints: ['cart.js:6'] }),
        call(`${prefix}debug`, { action: 'continue' }),
        { text: 'The peer found it.' },
      );
      await useAgent(editor, peer, program);
      await editor.send('Find the bug');
      // qwen-code asks about each MCP call itself, and titles it with its arguments.
      const allowOwnQuestion = async (about: string) => {
        if (peer !== 'qwen-code') return;
        await expect(editor.panel.locator('.approval')).toContainText(about, { timeout: 90_000 });
        await editor.button('Allow').click();
      };
      for (const about of ['bad.ts', 'total', 'start']) await allowOwnQuestion(about);
      await expect(editor.panel.locator('.approval .exact')).toHaveText('node cart.js', { timeout: 90_000 });
      expect(await isDebugging(editor)).toBe(false);
      await editor.screenshot(`debug-${peer}`);
      await editor.button('Run').click();
      await allowOwnQuestion('continue');
      await editor.answered('The peer found it.');

      const told = JSON.stringify(model.requests.map(({ messages }) => messages.filter(({ role }) => role === 'tool')));
      for (const part of ['bad.ts:1:14 error', 'cart.js:9:16', "sum = '456'", 'total 456'])
        expect(told).toContain(part);
      await editor.button('Revert all').click();
      await answerDialog(editor, 'Restore');
      await expect.poll(() => existsSync(editor.path('receipt.txt'))).toBe(false);
    } finally {
      await model.close();
    }
  });
}
