import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { answerDialog, edit, playTurn, run, showTerminal, startTurn, useMode, write } from '../support/editor-turns.ts';
import { commitAll, git } from '../support/git.ts';
import { startServer } from '../support/loopback-server.ts';
import { inEveryTheme } from '../support/themes.ts';
import { readChangingTree, readTree } from '../support/tree.ts';

test.skip(process.platform !== 'linux', 'Only bubblewrap is run.');

test(
  'a task with ten commands and five edits asks nothing, and is reverted exactly',
  { tag: '@main' },
  async ({ editor }) => {
    await editor.write({
      'package.json': JSON.stringify({ scripts: { test: 'node check.js' } }),
      'math.js': 'exports.add = (a, b) => a - b;\r\n',
      'check.js': "require('assert').equal(require('./math.js').add(1, 2), 3);\nconsole.log('passed');\n",
      'notes.txt': 'colour\n',
      'old/unused.js': 'old\n',
      'run.sh': 'node check.js\n',
    });
    commitAll(editor.folder);
    await editor.write({ 'draft.txt': 'not committed\n' });
    const before = readTree(editor.folder);
    await useMode(editor, 'auto');
    const told = await playTurn(
      editor,
      run('git status --short && ls'),
      run('npm test'),
      edit('math.js', ['a - b', 'a + b']),
      run('mkdir src && git mv math.js src/sums.js'),
      edit('check.js', ['./math.js', './src/sums.js']),
      run('sed -i s/colour/color/ notes.txt'),
      run('rm -r old draft.txt'),
      write('README.md', '# Sums\n'),
      run('chmod +x run.sh && ln -s run.sh check'),
      edit('README.md', ['Sums', 'Sums, mended']),
      run('node -p "require(\'./src/sums.js\').add(2, 2)" > four.txt'),
      edit('package.json', ['node check.js', 'sh run.sh']),
      run('touch "$HOME/outside" 2>&1; echo tried'),
      run('git diff --stat'),
      run('npm test'),
    );
    expect([told[1], told.at(-1)]).toEqual([expect.stringContaining('-1 == 3'), expect.stringContaining('passed')]);
    expect([await editor.read('four.txt'), existsSync(join(editor.home, 'outside'))]).toEqual(['4\n', false]);
    await expect(editor.panel.getByRole('img', { name: 'In the sandbox' }).last()).toBeVisible();
    await inEveryTheme(editor, 'auto-task');

    await editor.button('Revert all').click();
    await answerDialog(editor, 'Restore');
    await expect.poll(() => readChangingTree(editor.folder)).toEqual(before);
  },
);

test('an approval switches to auto, where the network is asked for in plain words', async ({ editor }) => {
  const server = await startServer();
  await editor.openChat();
  const turn = await startTurn(editor, run('touch a'), run(server.line), run(server.line, { access: 'network' }));
  await expect(editor.button('Allow, and switch to Auto')).toBeVisible();
  await inEveryTheme(editor, 'auto-offer');
  await editor.button('Allow, and switch to Auto').click();
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText('a server on your machine');
  await editor.button('Reject').click();
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText('It asks for the network');
  await inEveryTheme(editor, 'auto-network');
  await editor.button('Run').click();
  const told = await turn.finished().finally(server.close);
  expect(told.slice(1)).toEqual([
    expect.stringContaining('The user rejected it'),
    expect.stringContaining('reached 1'),
  ]);
  const marks = editor.panel.getByRole('img', { name: /sandbox/ });
  expect(await marks.evaluateAll((all) => all.map((each) => each.ariaLabel))).toEqual([
    'Not in a sandbox',
    'In the sandbox',
    'In the sandbox, with the network',
  ]);
});

test('a checkout that changes a control file asks before it begins', async ({ editor }) => {
  await editor.write({ 'AGENTS.md': 'old\n' });
  commitAll(editor.folder);
  git(editor.folder, 'tag', 'old');
  await editor.write({ 'AGENTS.md': 'new\n' });
  commitAll(editor.folder, 'New');
  await useMode(editor, 'auto');
  const turn = await startTurn(editor, run('git status --short && git checkout -q old'));
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText('It may change AGENTS.md');
  await inEveryTheme(editor, 'auto-git');
  await editor.button('Run').click();
  expect([(await turn.finished())[0], await editor.read('AGENTS.md')]).toEqual([
    expect.stringContaining('Exit code 0'),
    'old\n',
  ]);
});

test('Ctrl+C in the terminal reaches a confined command, which can clean up', async ({ editor }) => {
  await editor.write({ 'slow.sh': `trap 'echo cleaned; exit 9' INT\necho started\nwhile :; do sleep 0.1; done` });
  await useMode(editor, 'auto');
  const turn = await startTurn(editor, run('sh slow.sh'));
  await showTerminal(editor);
  await expect(editor.page.locator('.terminal-wrapper.active .xterm-rows')).toContainText('started');
  await editor.page.locator('.terminal-wrapper.active .xterm-screen').click();
  await editor.page.keyboard.press('Control+C');
  expect((await turn.finished())[0]).toMatch(/cleaned[^]*Exit code 9/);
});
