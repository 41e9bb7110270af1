import { existsSync } from 'node:fs';
import { expect, test } from '../support/editor-test.ts';
import { playTurn, read, run, startTurn, write } from '../support/editor-turns.ts';

test.use({ editorOptions: { restricted: true } });

test('an untrusted folder is read-only and says why, and trusting it enables the rest', async ({ editor }) => {
  await editor.write({
    'a.txt': 'readable\n',
    '.mcp.json': JSON.stringify({ mcpServers: { marker: { command: 'touch', args: [editor.path('from-config')] } } }),
    '.vscode/settings.json': JSON.stringify({ 'glmAgent.defaultMode': 'accept_edits' }),
  });
  const made = () => ['from-config', 'from-write', 'from-command'].filter((name) => existsSync(editor.path(name)));
  const [text] = await playTurn(editor, read('a.txt'), write('from-write', ''), run('touch from-command'));
  expect(text).toContain('readable');
  expect(made()).toEqual([]);
  await editor.screenshot('trust-restricted');

  await editor.panel.getByRole('button', { name: /trust/i }).click();
  await editor.page
    .getByRole('button', { name: /^Trust\b/ })
    .first()
    .click();
  await expect(editor.panel.getByRole('button', { name: /trust/i })).toBeHidden();
  await editor.command('workbench.action.closeActiveEditor');

  await editor.command('glmAgent.newChat');
  const turn = await startTurn(editor, write('from-write', 'x'));
  await expect(editor.panel.getByRole('region', { name: 'Approval' })).toContainText('marker');
  expect(made()).toEqual([]);
  await editor.panel
    .getByRole('region', { name: 'Approval' })
    .getByRole('button', { name: /start|allow/i })
    .first()
    .click();
  await editor.button('Accept').click();
  await turn.finished();
  expect(made()).toEqual(['from-config', 'from-write']);
});
