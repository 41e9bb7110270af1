import { defineConfig } from '@playwright/test';
import { browserOptions } from './scripts/lib/browser.ts';

/** The editor's main paths are part of `npm test`. Its other tests belong to `npm run test:release`. */
const MAIN = /@main/;

export default defineConfig({
  workers: 1,
  // These only bound a failure. They are wide so that a loaded machine does not cause one.
  timeout: 180_000,
  expect: { timeout: 30_000 },
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  use: { launchOptions: browserOptions(), actionTimeout: 30_000 },
  projects: [
    { name: 'panel', testDir: 'test/panel' },
    { name: 'e2e', testDir: 'test/e2e', grep: MAIN },
    // A real editor on a busy machine can miss one of its own time limits. A retry is reported as flaky, and is a fault to mend.
    { name: 'release', testDir: 'test/e2e', grepInvert: MAIN, retries: 1 },
  ],
});
