import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '../support/editor-test.ts';
import { tour } from '../support/panel-tour.ts';

const CHINESE = JSON.parse(readFileSync(join(import.meta.dirname, '../../l10n/zh-cn/chat.json'), 'utf8'));

test.use({ editorOptions: { signedIn: false, language: 'zh-cn' } });

test('in Chinese: first run, every screen and the quota, with the key in no file, page or log', async ({ editor }) => {
  test.slow();
  const { page, panel, zai } = editor;
  await editor.settings({ 'glmAgent.baseUrl': '' });
  await editor.command('glmAgent.openChat');
  await editor.sidebarWidth(300);
  await panel.getByRole('radio', { name: CHINESE['China (bigmodel.cn)'] }).click();
  await editor.screenshot('panel-chinese-setup');
  await editor.button(CHINESE['Enter API key']).click();
  const password = page.locator('.quick-input-box input[type=password]');
  await password.fill('带空格的 key');
  await expect(page.locator('.quick-input-message')).toContainText('请重新复制密钥');
  await password.fill(` ${zai.apiKey} `);
  await password.press('Enter');
  await expect(panel.locator('.greeting')).toBeVisible();
  expect(await editor.evaluate((vscode) => vscode.workspace.getConfiguration('glmAgent').get('region'))).toBe('china');

  zai.quota = [
    { type: 'TOKENS_LIMIT', unit: 3, number: 5, percentage: 93, nextResetTime: Date.now() + 3_600_000 },
    { type: 'TOKENS_LIMIT', unit: 6, number: 1, percentage: 25 },
  ];
  await tour(
    editor,
    (english) => CHINESE[english],
    (screen) => editor.screenshot(`panel-chinese-${screen}`),
  );
  await expect(page.locator('.notification-toast')).toContainText(/额度即将用完.*93%/);
  await page.locator('.statusbar-item', { hasText: CHINESE['quota low'] }).hover();
  await expect(page.locator('.monaco-hover:visible')).toContainText(/93%，.*\d:\d\d.*重置[^]*25%/);
  await editor.screenshot('quota');

  await editor.command('glmAgent.showAcpTraffic');
  await editor.command('glmAgent.showLogs');
  expect(await panel.locator('html').innerHTML()).not.toContain(zai.apiKey);
  expect(spawnSync('grep', ['-rlF', zai.apiKey, editor.scratch], { encoding: 'utf8' })).toMatchObject({
    status: 1,
    stdout: '',
  });

  await editor.command('glmAgent.clearApiKey');
  await editor.command('glmAgent.newChat');
  await expect(editor.button(CHINESE['Enter API key'])).toBeVisible();
});
