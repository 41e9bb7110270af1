import { defineConfig } from '@playwright/test';
import { browserOptions } from './scripts/lib/browser.ts';

/** Slow proofs, for `npm run test:release`: installs, the oldest editor, other authors' agents, limits and whole tasks. */
const RELEASE = /\b(install|oldest-editor|other-agents|demo|story|plays|looks|limits)\.spec\.ts$/;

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
    // A real editor on a busy machine can miss one of the product's own time limits. A retry is reported as flaky.
    { name: 'e2e', testDir: 'test/e2e', testIgnore: RELEASE, retries: 1 },
    { name: 'release', testDir: 'test/e2e', testMatch: RELEASE, retries: 1 },
  ],
});
