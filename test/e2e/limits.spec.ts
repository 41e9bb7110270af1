import { expect, test } from '../support/editor-test.ts';
import { call, playTurn } from '../support/editor-turns.ts';

const SYMBOL = { path: 'a.txt', line: 1, symbol: 'word' };

test.afterEach(({ editor }) =>
  editor.evaluate(() => globalThis.registered.splice(0).forEach((each) => each.dispose())),
);

test('a rename of 201 files is refused, and a language server that never answers is given up', async ({ editor }) => {
  await editor.write({ 'a.txt': 'word\n' });
  await editor.evaluate((vscode, folder) => {
    const edit = new vscode.WorkspaceEdit();
    for (let file = 0; file <= 200; file++)
      edit.insert(vscode.Uri.file(`${folder}/${file}`), new vscode.Position(0, 0), 'x');
    globalThis.registered = [
      vscode.languages.registerRenameProvider('plaintext', { provideRenameEdits: () => edit }),
      vscode.languages.registerHoverProvider('plaintext', { provideHover: () => new Promise(() => {}) }),
    ];
  }, editor.folder);
  const told = await playTurn(
    editor,
    call('language', { action: 'rename', new_name: 'other', ...SYMBOL }),
    call('language', { action: 'hover', ...SYMBOL }),
  );
  expect(told).toEqual([expect.stringContaining('201 files'), expect.stringMatching(/did not answer/)]);
});

test('@problems holds 200 of them, and @terminal the last 20,000 characters', async ({ editor }) => {
  await editor.evaluate((vscode, path) => {
    const problems = vscode.languages.createDiagnosticCollection();
    const one = (_, line) => new vscode.Diagnostic(new vscode.Range(line, 0, line, 1), 'Broken');
    problems.set(vscode.Uri.file(path), Array.from({ length: 201 }, one));
    const output = new vscode.EventEmitter();
    const open = () => output.fire(`first\r\n${`${'x'.repeat(49)}\r\n`.repeat(401)}last`);
    const terminal = vscode.window.createTerminal({
      name: 'Long',
      pty: { onDidWrite: output.event, open, close() {} },
    });
    terminal.show();
    globalThis.registered = [problems, terminal];
  }, editor.path('a.txt'));
  await expect(editor.page.locator('.terminal-wrapper.active .xterm-rows')).toContainText('last');
  await editor.openChat();
  const input = editor.panel.getByRole('textbox', { name: 'Message', exact: true });
  for (const [index, name] of ['problems', 'terminal'].entries()) {
    await input.fill('');
    await input.pressSequentially(`@${name}`);
    await editor.panel.getByRole('option', { name }).first().click();
    await expect(editor.panel.getByRole('button', { name: /^Remove (Problems|Terminal)/ })).toHaveCount(index + 1);
  }
  await playTurn(editor);
  const sent = editor.zai.requests[0].messages.at(-1).content;
  // A language server may still report a file of an earlier test.
  expect(sent.match(/:\d+: error: /g)).toHaveLength(200);
  expect(sent).toMatch(/Broken\n\(\d+ more\)/);
  expect(/Terminal%20output">\n([^]*?last)/.exec(sent)[1]).toHaveLength(20_000);
});
