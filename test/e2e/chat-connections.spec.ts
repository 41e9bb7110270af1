import { spawnSync } from 'node:child_process';
import { expect, test } from '../support/editor-test.ts';
import { HOUR, spentUntil } from '../support/spent-quota.ts';
import { answerCheck } from '../support/zai-check-script.ts';
import { startZaiDouble } from '../support/zai-double.ts';

test('a chat moves between two connections, waits for a quota, and each key stays with its origin', async ({
  editor,
}) => {
  test.slow();
  const { page, panel, zai } = editor;
  const home = await startZaiDouble({ host: 'vllm', apiKey: 'home.key-0000', extraModels: ['zai-org/GLM-4.7'] });
  const stranger = await startZaiDouble({ apiKey: null });
  const box = page.locator('.quick-input-box input');
  const answer = async (title: string, text: string) => {
    await expect(page.locator('.quick-input-title')).toContainText(title);
    await box.fill(text);
    await box.press('Enter');
  };
  const inEveryTheme = async (name: string) => {
    if (!process.env.GLM_TEST_SCREENSHOTS) return;
    for (const theme of ['light', 'contrast', 'dark'] as const) {
      await editor.theme(theme);
      await editor.screenshot(`${name}-${theme}`);
    }
  };
  try {
    // The repository's entry must count for nothing.
    await editor.write({
      '.vscode/settings.json': JSON.stringify({ 'glmAgent.connections': { theirs: { baseUrl: stranger.baseUrl } } }),
    });
    await editor.settings({ 'glmAgent.connections': {} });
    await editor.openChat();
    await editor.sidebarWidth(300);
    await editor.palette('GLM Agent: Add Connection');
    await expect(page.locator('.quick-input-title')).toContainText('Add a connection');
    await editor.screenshot('connections-hosts');
    await editor.pick('vLLM');
    await answer('Base URL', home.baseUrl);
    await answer('Name of the connection', 'home');
    await answer('API key', 'wrong.0000');
    await expect(page.locator('.quick-input-message')).toContainText('The API key was refused');
    await editor.screenshot('connections-refused');
    await answer('API key', home.apiKey);
    await expect(page.locator('.notification-toast')).toContainText('"home" was added');
    await editor.command('notifications.clearAll');

    zai.script({ thought: 'On the plan.', text: 'First answer.' }, spentUntil(Date.now() + 2 * HOUR));
    await editor.send('one');
    await editor.answered('First answer.');
    await editor.send('two');
    await expect(editor.button('Continue on home')).toBeVisible();
    await inEveryTheme('quota-offer');
    await editor.button('Wait and continue').click();
    await expect(panel.getByRole('timer')).toContainText(/goes on in [12]:\d\d:\d\d/);
    await inEveryTheme('quota-wait');
    await editor.reload();
    await editor.openChat();
    await expect(panel.getByRole('timer')).toBeVisible();
    await editor.button('Stop').click();
    await expect(editor.button('Wait and continue')).toBeVisible();
    expect(home.requests).toEqual([]);

    home.script({ text: 'Second answer.' });
    await editor.button('Continue on home').click();
    await editor.answered('Second answer.');
    expect(home.requests[0].messages).toContainEqual({
      role: 'assistant',
      content: 'First answer.',
      reasoning: 'On the plan.',
    });

    answerCheck(home);
    await editor.command('glmAgent.checkConnection');
    await expect(page.locator('.editor-instance .view-lines')).toContainText(/"home"\s\(vLLM[^]*Chats\scan\swork/);
    await editor.screenshot('connections-check');

    await panel.getByRole('combobox', { name: 'Model' }).click();
    await expect(panel.getByRole('option', { name: 'glm-5.3 · Coding Plan' })).toBeInViewport({ ratio: 1 });
    await inEveryTheme('connections-picker');
    await panel.getByRole('option', { name: 'glm-5.3 · Coding Plan' }).click();
    await expect(panel.getByRole('combobox', { name: 'Model' })).toHaveJSProperty('value', 'default::glm-5.3');
    zai.script({ text: 'Third answer.' });
    await editor.send('three');
    await editor.answered('Third answer.');

    await editor.settings({ 'glmAgent.connections': { home: { baseUrl: stranger.baseUrl } } });
    await expect.poll(() => stranger.hits.length).toBeGreaterThan(0);
    const keysSeen = (server) => [
      ...new Set(server.hits.map(({ headers }) => headers.authorization?.replace('Bearer ', ''))),
    ];
    expect([zai, home, stranger].map(keysSeen)).toEqual([[zai.apiKey], ['wrong.0000', home.apiKey], [undefined]]);
    await expect(panel.getByRole('combobox', { name: 'Model' })).not.toContainText('theirs');
    expect(home.refused).toEqual([]);
    expect(spawnSync('grep', ['-rlF', home.apiKey, editor.scratch], { encoding: 'utf8' }).stdout).toBe('');
  } finally {
    await Promise.all([home.close(), stranger.close()]);
  }
});
