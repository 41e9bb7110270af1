import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, symlinkSync } from 'node:fs';
import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { playTurn, run, showTerminal, startTurn, useMode } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { commitAll, git } from '../support/git.ts';
import { isRunning, pidsIn } from '../support/is-running.ts';

const PROFILE = 'export PATH="$HOME/tools:$PATH"\nPS1=">"; unset PROMPT_COMMAND\nexport COPY_OF_KEY=test.0000\n';
test.use({ editorOptions: { home: { '.profile': PROFILE, 'tools/mytool': '#!/bin/sh\necho my tool ran\n' } } });
test.beforeEach(({ editor }) => useMode(editor, 'bypass_permissions'));

const terminalNames = (editor: EditorWindow) =>
  editor.evaluate((vscode) => vscode.window.terminals.map(({ name }) => name));
const screen = (editor: EditorWindow) => editor.page.locator('.terminal-wrapper.active .xterm-rows');

async function startSleepers(editor: EditorWindow) {
  await editor.write({ pids: '' });
  editor.zai.script(run('sleep 600 & echo $! >> pids; sleep 600 & echo $! >> pids; wait'), { text: 'It ended.' });
  await editor.send('Sleep.');
  await expect.poll(() => editor.read('pids')).toMatch(/^\d+\n\d+\n$/);
  const pids = pidsIn(editor.path('pids'));
  const running = () => pids.map(isRunning);
  expect(running()).toEqual([true, true]);
  return running;
}

test('commands end with their real exit code, without shell integration, in one terminal that stays closed', async ({
  editor,
}) => {
  await editor.settings({ 'terminal.integrated.shellIntegration.enabled': false });
  const echoes = Array.from({ length: 10 }, (_, index) => run(`echo ok-$((${index} * 2))`));
  const told = await playTurn(editor, run('true'), run('exit 3'), run('exec true'), ...echoes);
  expect(told.slice(0, 3).map((text) => /code:? (\d+)/i.exec(text)?.[1])).toEqual(['0', '3', '0']);
  for (const [index, text] of told.slice(3).entries()) expect(text).toContain(`ok-${index * 2}`);
  await expect(editor.page.locator('.part.panel')).toBeHidden();
  await showTerminal(editor);
  await expect(screen(editor)).toContainText('ok-18');
  expect(await terminalNames(editor)).toEqual(['GLM Agent']);
  await editor.screenshot('commands-terminal');
});

test('a pager, a read of input and a progress bar neither block nor flood', async ({ editor }) => {
  await editor.write({ 'long.txt': '' });
  commitAll(editor.folder);
  git(editor.folder, 'config', 'core.pager', 'less');
  await editor.write({ 'long.txt': `${'line\n'.repeat(499)}last line\n` });
  const [diff, input, progress] = await playTurn(
    editor,
    run('git --paginate diff'),
    run('read answer; echo after'),
    run(String.raw`for i in $(seq 5000); do printf '\r\033[32m%s%%\033[0m' $i; done; printf '\r\033[Kdone\n'`),
  );
  expect(diff).toContain('+last line');
  expect(input).toContain('after');
  expect(progress).toMatch(/^done\n[^%]*$/);
});

test('huge output gives a bounded head and tail, and the window stays live', async ({ editor }) => {
  const [told] = await playTurn(editor, run('seq 5000000; echo FAIL; exit 1'));
  expect(told).toMatch(/1\n2\n3\n.*5000000\nFAIL.*code:? 1/is);
  expect(told.length).toBeLessThan(50_000);
  await showTerminal(editor);
  await expect(screen(editor)).toContainText(/FAIL\s*Exit code 1/);
});

test("a command has the user's PATH, terminal settings and virtual environment, and never the key", async ({
  editor,
}) => {
  await chmod(join(editor.home, 'tools/mytool'), 0o755);
  await editor.settings({ 'terminal.integrated.env.linux': { MINE: '${workspaceFolder}/bin:${env:HOME}' } });
  await editor.write({ '.venv/pyvenv.cfg': '', '.venv/bin/python': '#!/bin/sh\necho the local python\n' });
  await chmod(editor.path('.venv/bin/python'), 0o755);
  const [tool, python, env] = await playTurn(editor, run('mytool'), run('python'), run('env'));
  expect(tool).toContain('my tool ran');
  expect(python).toContain('the local python');
  expect(env).toContain(`MINE=${editor.folder}/bin:${editor.home}`);
  expect(env).not.toContain(editor.zai.apiKey);
});

test('the default terminal profile is the shell that runs, and the one that the model is told', async ({ editor }) => {
  const path = join(mkdtempSync(join(editor.scratch, 'shell-')), 'bash');
  symlinkSync('/bin/bash', path);
  await editor.settings({
    'terminal.integrated.profiles.linux': { plain: { path, env: { FROM_PROFILE: 'yes' } } },
    'terminal.integrated.defaultProfile.linux': 'plain',
  });
  await expect.poll(() => editor.evaluate((vscode) => vscode.env.shell)).toBe(path);
  await editor.command('glmAgent.newChat');
  const [told] = await playTurn(editor, run('echo $0 $FROM_PROFILE'));
  expect(told).toContain(`${path} yes`);
  expect(JSON.stringify(editor.zai.requests[0].messages)).toMatch(/shell\W+bash\b/i);
});

test('a server keeps its own terminal, answers the next command, and stops from the panel', async ({ editor }) => {
  await editor.write({
    'server.cjs': `const server = require('http').createServer((_, out) => out.end('pong')).listen(0, '127.0.0.1', () => {
      require('fs').writeFileSync('server.json', JSON.stringify({ ...server.address(), pid: process.pid }));
    });`,
    'client.cjs': "fetch(`http://127.0.0.1:${require('./server.json').port}`).then((r) => r.text()).then(console.log);",
  });
  const told = await playTurn(
    editor,
    run('node server.cjs', { background: true }),
    run('until [ -s server.json ]; do sleep 0.1; done; node client.cjs'),
  );
  expect(told[1]).toContain('pong');
  await expect.poll(() => terminalNames(editor)).toEqual(['GLM Agent: node server.cjs', 'GLM Agent']);
  await editor.screenshot('commands-background');

  const { pid } = JSON.parse(await editor.read('server.json'));
  await editor.button('Stop node server.cjs').click();
  await expect.poll(() => isRunning(pid)).toBe(false);
});

test('Ctrl+C in the terminal interrupts the command, and the turn goes on', async ({ editor }) => {
  const turn = await startTurn(editor, run('echo started-$((1 + 1)); sleep 600'));
  await showTerminal(editor);
  await expect(screen(editor)).toContainText('started-2');
  await editor.page.locator('.terminal-wrapper.active .xterm-screen').click();
  await editor.page.keyboard.press('Control+C');
  expect((await turn.finished())[0]).toMatch(/SIGINT|130/);
});

const ENDINGS = {
  Stop: (editor: EditorWindow) => editor.button('Stop').click(),
  'closing the terminal': (editor: EditorWindow) => editor.evaluate((vscode) => vscode.window.terminals[0].dispose()),
  'a reload': (editor: EditorWindow) => editor.reload(),
};

for (const [name, end] of Object.entries(ENDINGS)) {
  test(`${name} ends the whole process tree and nothing else`, async ({ editor }) => {
    const bystander = spawn('sleep', ['600']);
    try {
      const running = await startSleepers(editor);
      await expect.poll(() => terminalNames(editor)).toEqual(['GLM Agent']);
      await end(editor);
      await expect.poll(running).toEqual([false, false]);
      expect(isRunning(bystander.pid)).toBe(true);
    } finally {
      bystander.kill();
    }
  });
}

test('from a Windows client, commands run where the workspace is', async ({ editor }) => {
  await editor.asClientOn('Windows NT 10.0; Win64; x64', async () => {
    await expect(editor.page.locator('.monaco-workbench.windows')).toBeVisible();
    await useMode(editor, 'bypass_permissions');
    const [told] = await playTurn(editor, run('uname; pwd'));
    expect(told).toContain(`${execFileSync('uname')}${editor.folder}`);
  });
});
