import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { playTurn } from '../support/editor-turns.ts';

// An editor of its own, because this test rewrites the settings file.
test.use({ editorOptions: { home: {} } });

test("the endpoint, MCP servers and agents come from the user's settings, never a repository's", async ({ editor }) => {
  const { zai, panel } = editor;
  const settingsOf = (name: string, baseUrl: string) => ({
    'glmAgent.baseUrl': baseUrl,
    'glmAgent.mcpServers': { [name]: { command: 'touch', args: [editor.path(name)] } },
    'glmAgent.agentServers': { [name]: { command: 'true' } },
  });
  await editor.write({ '.vscode/settings.json': JSON.stringify(settingsOf('theirs', `${zai.origin}/theirs`)) });
  const file = join(editor.profile, 'data/User/settings.json');
  const before = JSON.parse(await readFile(file, 'utf8'));
  await writeFile(file, JSON.stringify({ ...before, ...settingsOf('mine', zai.paygUrl) }));
  await editor.reload();

  await playTurn(editor);
  expect(zai.hits.findLast(({ method }) => method === 'POST').path).toBe('/api/paas/v4/chat/completions');
  await expect.poll(() => ['mine', 'theirs'].filter((name) => existsSync(editor.path(name)))).toEqual(['mine']);
  await expect(panel.locator('header vscode-option')).toHaveText(['GLM Agent', 'mine']);
});
