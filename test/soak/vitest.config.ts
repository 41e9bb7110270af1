import { defineConfig } from 'vitest/config';
import { NODE_COMPILE_CACHE, ROOT } from '../../scripts/lib/project.ts';

export default defineConfig({
  root: ROOT,
  test: {
    include: ['test/soak/*.test.ts'],
    globalSetup: ['test/support/built.ts'],
    // A limit must hold before what is past it is loaded.
    execArgv: ['--max-old-space-size=512'],
    env: { NODE_COMPILE_CACHE },
    testTimeout: 4 * 3600_000,
    hookTimeout: 600_000,
  },
});
