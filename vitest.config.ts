import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/unit/**/*.test.ts'],
    setupFiles: ['test/support/vitest-setup.ts'],
    // Each stated limit is tried just past its value. The cap shows that it is refused before it is loaded.
    execArgv: ['--max-old-space-size=512'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
