import { expect, test } from '../support/editor-test.ts';
import { answerDialog, call, playTurn, read, run, startTurn } from '../support/editor-turns.ts';
import type { EditorWindow } from '../support/editor-window.ts';
import { commitAll } from '../support/git.ts';
import { noisePng } from '../support/png.ts';

const inputOf = (editor: EditorWindow) => editor.panel.getByRole('textbox', { name: 'Message', exact: true });
const picker = (editor: EditorWindow, name: string) =>
  editor.panel.getByRole('combobox', { name, exact: true }).locator('.selected-value');
const told = (editor: EditorWindow) =>
  JSON.stringify(editor.zai.requests.at(-1).messages.filter(({ role }) => role === 'user'));

async function choose(editor: EditorWindow, name: string, option: string) {
  await picker(editor, name).click();
  await editor.panel.getByRole('option', { name: option, exact: true }).click();
}

async function mention(editor: EditorWindow, query: string, option: RegExp) {
  const chips = editor.panel.locator('.composer .chips > .chip');
  const before = await chips.count();
  const row = editor.panel.getByRole('option', { name: option }).first();
  // The file watcher and the language server answer in their own time.
  await expect(async () => {
    await inputOf(editor).fill('');
    await inputOf(editor).pressSequentially(`@${query}`);
    await expect(row).toBeVisible({ timeout: 3000 });
  }).toPass();
  await row.click();
  await expect(chips).toHaveCount(before + 1);
}

test('the draft survives a change of mode, an approval, hiding the view and a reload', async ({ editor }) => {
  const turn = await startTurn(editor, run('touch marker'));
  await inputOf(editor).fill('还没写完的 draft');
  await choose(editor, 'Mode', 'Accept edits');
  await editor.button('Run').click();
  await turn.finished();
  await editor.command('workbench.view.explorer');
  await editor.openChat();
  await expect(inputOf(editor)).toHaveValue('还没写完的 draft');
  await expect(inputOf(editor)).toBeFocused();

  await editor.reload();
  await editor.openChat();
  await expect(inputOf(editor)).toHaveValue('还没写完的 draft');
  await expect(editor.panel.getByRole('log')).toContainText(turn.message);
  await expect(editor.panel.locator('.tool[data-status=completed]')).toContainText('touch marker');
  await expect(picker(editor, 'Mode')).toHaveText('Accept edits');
});

test('a webview that reloads in mid-stream recovers, with its approval', async ({ editor }) => {
  const hold = Promise.withResolvers();
  const turn = await startTurn(editor, { text: 'The first half.', ...run('touch marker'), hold: hold.promise });
  await expect(editor.panel.locator('.reply')).toHaveText('The first half.');
  await editor.panel.locator('main').evaluate((main) => main.classList.add('old'));
  await editor.command('workbench.action.webview.reloadWebviewAction');
  await expect(editor.panel.locator('main:not(.old) .reply')).toHaveText('The first half.');
  hold.resolve();
  await editor.button('Run').click();
  await turn.finished();
});

test('@ attaches files, folders, symbols, problems, the diff and terminal output', async ({ editor }) => {
  await editor.write({
    'docs/release-notes.md': 'Notes body\n',
    'src/price.ts': 'export function grossPrice(): number {\n  return "symbol body";\n}\n',
    'tracked.txt': 'old\n',
  });
  commitAll(editor.folder);
  await editor.write({ 'tracked.txt': 'diff body\n' });
  await editor.command('git.openRepository', editor.folder);
  await editor.show('src/price.ts');
  await editor.evaluate((vscode) => {
    const terminal = vscode.window.createTerminal();
    terminal.show();
    terminal.sendText('echo terminal-$((6 * 7))');
  });
  await expect(editor.page.locator('.xterm-rows')).toContainText('terminal-42');
  await expect
    .poll(() => editor.evaluate((vscode) => vscode.languages.getDiagnostics().flatMap(([, all]) => all).length))
    .toBeGreaterThan(0);
  await editor.openChat();

  await mention(editor, 'relnot', /release-notes\.md/);
  await mention(editor, 'docs', /^docs$/);
  await mention(editor, 'grossP', /grossPrice/);
  for (const source of ['problems', 'diff', 'terminal']) await mention(editor, source, new RegExp(`^${source}`));
  await editor.screenshot('mentions');
  await playTurn(editor);
  for (const text of ['Notes body', 'docs', 'symbol body', 'is not assignable', '+diff body', 'terminal-42'])
    expect(told(editor)).toContain(text);
});

test('the selection goes with a message unless its chip is removed, and a picked image goes as an image', async ({
  editor,
}) => {
  await editor.write({ 'a.txt': 'first line\nsecond line\n', 'shot.png': noisePng(30, 20) });
  await editor.show('a.txt', 2);
  await editor.openChat();
  await editor.button('Remove a.txt:2').click();
  await playTurn(editor);
  expect(told(editor).replace('Top of the tree: a.txt', '')).not.toMatch(/a\.txt|second line/);

  await editor.show('a.txt', 1);
  await editor.button('Attach files').click();
  await editor.pick('shot.png');
  await expect(editor.button('Remove shot.png')).toBeVisible();
  await playTurn(editor);
  expect(told(editor)).toContain('first line');
  expect(told(editor)).toContain('data:image/png;base64,');
});

test('a selection past 50,000 characters goes as the name of its file', async ({ editor }) => {
  await editor.write({ 'a.txt': `${'x'.repeat(50_000)}\n${'y'.repeat(50_001)}\n` });
  await editor.openChat();
  await editor.show('a.txt', 1);
  await expect(editor.button('Remove a.txt:1')).toBeVisible();
  await editor.show('a.txt', 2);
  await expect(editor.button('Remove a.txt')).toBeVisible();
});

test('a file reference opens at its line, and a code block is inserted and copied', async ({ editor }) => {
  await editor.write({ 'src/deep/notes.txt': 'one\ntwo\nthree\n' });
  await playTurn(editor, {
    text: 'See `src/deep/notes.txt:3`, not `gone.ts`.\n\n```sh\necho "$HOME" ${1}\n```',
    ...read('src/deep/notes.txt'),
  });
  await editor.panel.getByRole('link', { name: 'gone.ts' }).click();
  await expect(editor.page.locator('.notification-toast')).toContainText('gone.ts is not in this workspace');
  await editor.panel.getByRole('link', { name: 'notes.txt:3' }).click();
  await expect.poll(() => editor.evaluate((vscode) => vscode.window.activeTextEditor?.selection.active.line)).toBe(2);
  await editor.button('Insert at cursor').click();
  await expect
    .poll(() => editor.evaluate((vscode) => vscode.window.activeTextEditor.document.getText()))
    .toBe('one\ntwo\necho "$HOME" ${1}three\n');
  await editor.button('Copy').click();
  await expect.poll(() => editor.evaluate((vscode) => vscode.env.clipboard.readText())).toBe('echo "$HOME" ${1}');
});

test('the model and effort are picked in the panel or typed in the palette, and a refused model offers another', async ({
  editor,
}) => {
  await editor.openChat();
  await choose(editor, 'Model', 'glm-5.3');
  await choose(editor, 'Thinking', 'Low');
  await playTurn(editor);
  expect(editor.zai.requests.at(-1)).toMatchObject({ model: 'glm-5.3', reasoning_effort: 'low' });
  await picker(editor, 'Model').click();
  await editor.screenshot('model-picker');

  await editor.palette('GLM Agent: Select Model');
  await editor.pick('Type a model id');
  await editor.page.getByText('The id that the service knows').waitFor();
  await editor.page.keyboard.type('glm-unknown');
  await editor.page.keyboard.press('Enter');
  await expect(picker(editor, 'Model')).toHaveText('glm-unknown');
  const turn = await startTurn(editor);
  await editor.panel.getByRole('button', { name: /^Retry with glm/ }).click();
  await turn.finished();
  expect(editor.zai.refused.splice(0)).toHaveLength(1);
});

test('bypassing permissions takes a warned opt-in, and is marked in the panel and the status bar', async ({
  editor,
}) => {
  await editor.settings({ 'glmAgent.allowBypassPermissions': false });
  await editor.openChat();
  await expect(editor.panel.locator('vscode-option', { hasText: 'Accept edits' })).toBeAttached();
  await expect(editor.panel.locator('vscode-option', { hasText: 'Bypass' })).toHaveCount(0);
  const selecting = editor.command('glmAgent.selectMode');
  await editor.pick('Bypass permissions');
  await answerDialog(editor, 'Allow');
  await selecting;
  await expect(editor.panel.getByText('Edits and commands run without asking')).toBeVisible();
  await expect(editor.page.locator('.statusbar')).toContainText('GLM · bypass');
  await editor.screenshot('bypass');
  await playTurn(editor, run('echo unasked > marker'));
  expect(await editor.read('marker')).toBe('unasked\n');

  await editor.settings({ 'glmAgent.allowBypassPermissions': false });
  await expect(editor.panel.getByText('Edits and commands run without asking')).toBeHidden();
});

test('a rule is saved from an approval, listed, removed, and added by hand', async ({ editor }) => {
  const first = await startTurn(editor, run('touch marker'), run('touch marker'));
  const rule = await editor.panel.locator('.approval .choice code').textContent();
  await editor.button('Always allow').click();
  await first.finished();

  await editor.palette('GLM Agent: Manage Permission Rules');
  await editor.pick(rule);
  await answerDialog(editor, 'Remove');
  await editor.page.getByPlaceholder('This workspace has no rules yet').waitFor();
  await editor.pick('Add a rule');
  await editor.pick('Deny');
  await editor.page.getByPlaceholder('npm test *').fill('touch *');
  await editor.page.keyboard.press('Enter');
  await expect(editor.page.locator('.quick-input-list')).toContainText('touch *Deny');
  await editor.page.keyboard.press('Escape');
  expect((await playTurn(editor, run('touch other'))).at(-1)).toContain('forbids');

  await editor.palette('GLM Agent: Manage Permission Rules');
  await editor.pick('touch *');
  await answerDialog(editor, 'Remove');
  await editor.page.getByPlaceholder('This workspace has no rules yet').waitFor();
});

test('a question, a skill and the offer to carry out a plan', async ({ editor }) => {
  await editor.write({ 'a.txt': 'one\n' });
  await editor.openChat();
  await choose(editor, 'Mode', 'Plan');
  const turn = await startTurn(
    editor,
    call('use_skill', { name: 'explore', task: 'Find the storage code' }),
    read('a.txt'),
    { text: 'It is all in **a.txt**.' },
    call('ask_user', {
      question: 'Which store should hold the carts?',
      options: ['SQLite, in one file beside the program', 'Postgres'],
    }),
    { text: '1. Add the table\n2. Move the carts' },
  );
  // While the skill runs its card is open, and a click would close it.
  await editor.button('Postgres').waitFor();
  await editor.panel.locator('.tool.other .fold').first().click();
  await expect(editor.panel.locator('.tool .tool')).toContainText('a.txt');
  await expect(editor.panel.locator('.approval').getByText('Which store')).toHaveCount(1);
  await editor.screenshot('question');
  await editor.button('Postgres').click();
  await editor.button('Yes, and accept edits').click();
  expect(await turn.finished()).toContain('The user answered: Postgres');
  await expect(picker(editor, 'Mode')).toHaveText('Accept edits');
});

test('an MCP server that failed shows its state and its error output', async ({ editor }) => {
  const args = ['-e', 'console.error("no database here"); process.exit(4)'];
  await editor.settings({ 'glmAgent.mcpServers': { broken: { command: process.execPath, args } } });
  await editor.openChat();
  await editor.palette('GLM Agent: Show MCP Servers');
  await editor.pick(/broken.*Failed/);
  await editor.pick('Show error output');
  await expect(editor.page.locator('.panel .view-lines')).toContainText(/no\sdatabase\shere/);
});

test('a refused key is replaced from its error, with another service, and Retry goes on', async ({ editor }) => {
  const { page, zai } = editor;
  await editor.settings({ 'glmAgent.region': 'global', 'glmAgent.billing': 'plan', 'glmAgent.baseUrl': zai.baseUrl });
  const turn = await startTurn(editor, { error: { status: 401, code: '1000' } });
  await editor.button('Set key').click();
  await page.getByRole('button', { name: 'Change service' }).click();
  await editor.pick('China (bigmodel.cn) · Pay as you go');
  await expect(page.locator('.quick-input-message')).toContainText('The key for China');
  await editor.screenshot('change-service');
  await page.keyboard.press('Enter');
  await expect(page.locator('.quick-input-message')).toContainText('Paste your API key.');
  await page.keyboard.type(zai.apiKey);
  await page.keyboard.press('Enter');
  const saved = () =>
    editor.evaluate((vscode) =>
      ['region', 'billing'].map((name) => vscode.workspace.getConfiguration('glmAgent').get(name)),
    );
  await expect.poll(saved).toEqual(['china', 'payg']);
  await editor.button('Retry').click();
  await turn.finished();
  await editor.command('glmAgent.clearApiKey');
});
