// Whole tasks on a real package, played as GLM plays them: shell lines, several edits in a reply, long thoughts and slips.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/lib/project.ts';
import { expect, test } from '../support/editor-test.ts';
import { answerDialog, call, edit, playTurn, read, run, startTurn, useMode, write } from '../support/editor-turns.ts';
import { commitAll } from '../support/git.ts';
import { spentUntil } from '../support/spent-quota.ts';
import { scriptTeam, tasks } from '../support/team-script.ts';
import { readChangingTree, readTree } from '../support/tree.ts';

const ESCAPE = 'lib/util/escape.js';
const CHECK = `require('assert').equal(require('./${ESCAPE}').isPlain('abc'), true);\nconsole.log('passed');\n`;
const THOUGHT = Array.from(
  { length: 60 },
  (_, step) => `Case ${step}: would cmd read character ${step * 7} alone?`,
).join(' ');

const together = (...replies) => ({ thought: THOUGHT, chunkChars: 200, calls: replies.flatMap(({ calls }) => calls) });
const EXPLORE = [
  { thought: THOUGHT, chunkChars: 200, ...run('ls -la && git log --oneline | head -5') },
  run('grep -rn "escape\\." lib | head -20'),
  together(call('read_file', { filePath: ESCAPE }), read('lib/parse.js'), read('lib/no-such-file.js')),
];
const ADD_HELPER = edit(ESCAPE, [
  "'use strict';",
  "'use strict';\n\nmodule.exports.isPlain = (arg) => /^\\w+$/.test(arg);",
]);
const MEND = together(
  ADD_HELPER,
  edit('lib/parse.js', ["'use strict';", "// Uses isPlain.\n'use strict';"]),
  write('NOTES.md', '# Notes\n'),
);
const lastRequest = (editor) => JSON.stringify(editor.zai.requests.at(-1).messages);

test.beforeEach(async ({ editor }) => {
  cpSync(join(ROOT, 'node_modules/cross-spawn'), editor.folder, { recursive: true });
  await editor.write({ 'check.js': CHECK });
  commitAll(editor.folder);
});

test('another chat is used in the middle of a review, which then goes on', async ({ editor }) => {
  const before = readTree(editor.folder);
  editor.zai.script(...EXPLORE, MEND);
  await editor.send('Add isPlain.');
  await editor.panel.getByRole('checkbox', { name: 'Include NOTES.md' }).uncheck();
  await editor.command('glmAgent.newChat');
  await expect.poll(() => editor.tabs()).toEqual([]);
  await playTurn(editor, read('README.md'));
  expect(readTree(editor.folder)).toEqual(before);

  await editor.panel.getByRole('navigation', { name: 'Other chats' }).getByRole('button').click();
  await expect(editor.page.locator('.multiDiffEditor')).toBeVisible();
  await editor.screenshot('play-review');
  editor.zai.script(run('node check.js'), { text: 'It passes.' });
  await editor.button('Accept 2 of 3').click();
  await editor.button('Run').click();
  await editor.answered('It passes.');
  expect(editor.toolResults().slice(-2)).toEqual([
    expect.stringContaining('rejected'),
    expect.stringContaining('passed'),
  ]);
});

test('work is reverted after an error, and Retry does it again', async ({ editor }) => {
  const before = readTree(editor.folder);
  await useMode(editor, 'auto');
  const turn = await startTurn(
    editor,
    ...EXPLORE,
    MEND,
    run('git mv README.md GUIDE.md'),
    { error: { status: 402 } },
    ADD_HELPER,
    run('node check.js'),
  );
  await expect(editor.button('Retry')).toBeVisible();
  await editor.button('Revert all').click();
  await answerDialog(editor, 'Restore');
  await expect.poll(() => readChangingTree(editor.folder)).toEqual(before);
  await editor.screenshot('play-reverted');
  await editor.button('Retry').click();
  expect((await turn.finished()).at(-1)).toContain('passed');
  expect(lastRequest(editor)).toContain('The user reverted your changes');
  await expect(editor.panel.getByRole('region', { name: 'Changed files' })).toContainText('1 file changed');
  await expect(editor.button('Undo')).toBeVisible();
});

test('/compact is sent while a subagent works, and neither its answer nor the goal is lost', async ({ editor }) => {
  await useMode(editor, 'auto');
  const { promise: hold, resolve } = Promise.withResolvers();
  editor.zai.script(...EXPLORE, tasks('Write the helper'));
  const requestsOf = scriptTeam(editor.zai, { 'Write the helper': [MEND, { text: 'The helper is written.', hold }] });
  await editor.send('/until node check.js\nAdd isPlain.');
  await expect.poll(() => requestsOf('Write the helper').length).toBe(2);
  const input = editor.panel.getByRole('textbox', { name: 'Message', exact: true });
  await input.fill('/compact the names');
  await input.press('Control+Enter');
  await expect(editor.panel.getByText('At the next step')).toBeVisible();
  resolve();
  await editor.answered('Done: node check.js passes.');
  expect(lastRequest(editor)).toMatch(/was compacted[^]*The helper is written[^]*only when this command passes/);
  await editor.button('Summary').click();
  await editor.screenshot('play-compacted');
});

test('the window is reloaded during a wait for the quota, and the goal is then reached', async ({ editor }) => {
  await useMode(editor, 'auto');
  editor.zai.script(...EXPLORE, { text: 'Nothing to do.' }, () => spentUntil(Date.now() + 60_000), MEND, {
    text: 'Added.',
  });
  await editor.send('/until node check.js\nAdd isPlain.');
  await editor.button('Wait and continue').click();
  await expect(editor.panel.getByRole('timer')).toBeVisible();
  // The wait is saved with the drafts, a moment later.
  await editor.page.waitForTimeout(1500);
  await editor.reload();
  await editor.openChat();
  await expect(editor.panel.getByRole('region', { name: 'Goal' })).toContainText('Round 2');
  await editor.screenshot('play-waiting');
  await expect(editor.panel.getByRole('log')).toContainText('Done: node check.js passes.', { timeout: 90_000 });
});

test('a worktree chat is forked, each goes its own way, and the fork is applied', async ({ editor }) => {
  const before = readTree(editor.folder);
  await editor.settings({ 'glmAgent.defaultMode': 'auto' });
  await editor.palette('New Chat in a Worktree');
  await expect(editor.panel.getByText('works in a copy of your project')).toBeVisible();
  await playTurn(editor, ...EXPLORE, MEND);
  const second = await startTurn(editor, run('node check.js'));
  await second.finished();
  const bar = editor.panel.getByRole('region', { name: 'Worktree' });
  const [firstBranch] = /glm-message-\d+-\w{4}/.exec(await bar.textContent());

  const row = editor.panel.locator('.user').filter({ hasText: second.message });
  await row.hover();
  await row.getByRole('button', { name: 'Fork from here' }).click();
  await expect(editor.panel.getByRole('heading')).toContainText('(fork)');
  await expect(bar).not.toContainText(firstBranch);
  const told = await playTurn(
    editor,
    run('rm NOTES.md && node check.js'),
    edit(ESCAPE, ['isPlain =', 'isPlain = exports.isWord =']),
  );
  expect(told.at(-2)).toContain('passed');
  expect(readTree(editor.folder)).toEqual(before);
  await editor.screenshot('play-fork');
  await editor.button('Apply').click();
  await expect(bar).toContainText('Applied');
  expect([await editor.read(ESCAPE), 'NOTES.md' in readTree(editor.folder)]).toEqual([
    expect.stringContaining('isWord'),
    false,
  ]);
});
