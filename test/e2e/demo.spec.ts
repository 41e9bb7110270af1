import { expect, test } from '@playwright/test';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findOnPath, ROOT } from '../../scripts/lib/project.ts';

test('the demo opens behind a password, says that it is scripted, and ends with passing tests', async ({ page }) => {
  test.skip(findOnPath('code') !== undefined, 'With "code" on PATH, the demo opens a desktop window.');
  test.slow();
  const demo = spawn(process.execPath, ['test/demo/main.ts'], { cwd: ROOT, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(demo, 'exit');
  let printed = '';
  demo.stdout.on('data', (chunk) => (printed += chunk));
  try {
    await expect.poll(() => printed, { timeout: 120_000 }).toMatch(/Password: \S+\n/);
    await page.goto(/http:\/\/127\.0\.0\.1:\d+\//.exec(printed)[0]);
    await page.locator('input[type=password]').fill(/Password: (\S+)/.exec(printed)[1]);
    await page.keyboard.press('Enter');

    await page.getByRole('tab', { name: 'GLM Agent' }).click({ timeout: 90_000 });
    const panel = page.frameLocator('iframe.webview[src*="glm-agent"]').frameLocator('#active-frame');
    await panel.getByRole('textbox', { name: 'Message', exact: true }).fill('Fix the failing tests');
    await page.keyboard.press('Enter');
    await expect(panel.getByText('these replies come from a script')).toBeVisible();
    // Between the two, the check for new errors waits for a cold TypeScript server.
    for (const name of ['Accept', 'Run'])
      await panel.getByRole('button', { name, exact: true }).click({ timeout: 90_000 });
    await expect(panel.getByText('All three tests pass.').first()).toBeVisible();
  } finally {
    demo.kill('SIGINT');
    await exited;
  }
  expect(demo.exitCode).toBe(0);
});
