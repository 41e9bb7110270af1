import { expect, test } from '../support/editor-test.ts';
import { edit, playTurn, read, run } from '../support/editor-turns.ts';
import { commitAll } from '../support/git.ts';
import { inEveryTheme } from '../support/themes.ts';

const hook = (matcher: string, command: string) => [{ matcher, hooks: [{ type: 'command', command }] }];

const PROJECT = {
  'CLAUDE.md': 'Follow @docs/style.md',
  'docs/style.md': 'Indent with tabs.',
  '.cursor/rules/money.mdc': '---\ndescription: Money\nglobs: *.js\nalwaysApply: false\n---\nCount in cents.',
  '.github/copilot-instructions.md': 'Write tests first.',
  '.github/instructions/css.instructions.md': '---\napplyTo: "**/*.css"\n---\nNo floats.',
  '.clinerules/tone.md': 'Be brief.',
  '.claude/commands/fix.md':
    '---\ndescription: Fix one file\nargument-hint: [file] [level]\nallowed-tools: Edit\n---\nFix $1. It has !`wc -l $1`',
  '.claude/hooks/guard.sh': `if grep -q 'npm publish'; then echo 'Releases go through CI.' >&2; exit 2; fi`,
  '.claude/settings.json': JSON.stringify({
    hooks: {
      PreToolUse: hook('Bash', 'sh "$CLAUDE_PROJECT_DIR"/.claude/hooks/guard.sh'),
      PostToolUse: hook('Edit|Write', `sed -i 's/  */ /g' src/cart.js`),
    },
  }),
  'src/cart.js': 'total = 1;\n',
};

test('a project that is set up for four other agents works as it is', async ({ editor }) => {
  await editor.write(PROJECT);
  await editor.settings({ 'glmAgent.defaultMode': 'accept_edits' });
  await editor.openChat();
  await editor.command('glmAgent.newChat');
  editor.zai.script(read('src/cart.js'), edit('src/cart.js', ['1', '   100']), run('npm publish --dry-run'), {
    text: 'Fixed.',
  });
  await editor.send('/fix src/cart.js');
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText(/project's hooks.*guard\.sh/s);
  await inEveryTheme(editor, 'setup-consent');
  await editor.button('Run them').click();
  await editor.answered('Fixed.');

  const [first, second] = editor.zai.requests.map((request) => JSON.stringify(request));
  expect(first).toMatch(/Indent with tabs.*Write tests first.*Be brief.*Fix src\/cart\.js.*1 src\/cart\.js/);
  expect([first, second].map((request) => request.match(/in cents|No floats/g))).toEqual([null, ['in cents']]);
  expect(editor.toolResults().at(-1)).toContain('Releases go through CI.');
  expect(await editor.read('src/cart.js')).toBe('total = 100;\n');

  await editor.send('/context');
  await expect(editor.panel.getByRole('listitem').filter({ hasText: 'allowed-tools' })).toBeVisible();
  await inEveryTheme(editor, 'setup-context');
  await editor.panel.getByRole('textbox', { name: 'Message', exact: true }).fill('/fi');
  await expect(editor.panel.getByRole('option', { name: /fix.*\[file\] \[level\]/ })).toBeVisible();
});

test('a rule for paths is added in the picker, and keeps a file out of mentions, the diff and the selection', async ({
  editor,
}) => {
  await editor.write({ 'vault/nest.txt': 'old\n', 'nest-guide.txt': 'old\n', '.cursorignore': '*.pem\n' });
  commitAll(editor.folder);
  await editor.write({ 'vault/nest.txt': 'at the weir\n', 'nest-guide.txt': 'open to all\n' });
  await editor.command('git.openRepository', editor.folder);
  await editor.palette('GLM Agent: Manage Permission Rules');
  await editor.pick('Add a rule against reading');
  await editor.page.getByPlaceholder('What should happen for a matching path?').waitFor();
  await editor.pick('Deny');
  await editor.page.getByPlaceholder('private/').fill('vault/');
  await editor.page.keyboard.press('Enter');
  await expect(editor.page.locator('.quick-input-list')).toContainText(
    /reading vault\/Deny.*\*\.pemDeny · \.cursorignore/,
  );
  await editor.screenshot('setup-rules');
  await editor.page.keyboard.press('Escape');

  await editor.openChat();
  await editor.command('glmAgent.newChat');
  const input = editor.panel.getByRole('textbox', { name: 'Message', exact: true });
  await expect(async () => {
    await input.fill('');
    await input.pressSequentially('@nest');
    await expect(editor.panel.getByRole('option', { name: /nest-guide/ })).toBeVisible({ timeout: 3000 });
  }).toPass();
  await expect(editor.panel.getByRole('option', { name: /nest\.txt/ })).toHaveCount(0);
  await input.fill('');
  await input.pressSequentially('@diff');
  await editor.panel.getByRole('option', { name: /Uncommitted changes/ }).click();
  await editor.show('vault/nest.txt');
  await editor.command('editor.action.selectAll');
  expect(await playTurn(editor, read('vault/nest.txt'))).toEqual([expect.stringContaining('The rule "vault/"')]);
  const sent = JSON.stringify(editor.zai.requests);
  expect([sent.includes('open to all'), sent.includes('at the weir')]).toEqual([true, false]);
  await expect(editor.panel.getByRole('log')).toContainText('An attachment was left out.');

  await editor.command('workbench.action.closeAllEditors');
  await editor.send('/remember Count at dawn');
  await expect(editor.panel.getByRole('log')).toContainText('Added to the lines');
  await editor.command('glmAgent.editMemory');
  await expect(editor.page.locator('.view-lines').first()).toContainText('Count at dawn');
  await inEveryTheme(editor, 'setup-forbidden');
});
