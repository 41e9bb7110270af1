import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const root = join(import.meta.dirname, '../..');

export default defineConfig({
  root,
  test: {
    include: ['test/soak/*.test.ts'],
    globalSetup: ['test/support/built.ts'],
    // A limit must hold before what is past it is loaded.
    execArgv: ['--max-old-space-size=512'],
    env: { NODE_COMPILE_CACHE: join(root, 'node_modules/.cache/compiled') },
    testTimeout: 4 * 3600_000,
    hookTimeout: 600_000,
  },
});
