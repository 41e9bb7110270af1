import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/unit/**/*.test.ts'],
    tags: [{ name: 'slow', description: 'Long plays, kills and many real processes, for test:release' }],
    // Most tests wait for a process or a file, so no core is kept free.
    maxWorkers: availableParallelism(),
    // A new process for each file would load and warm up the whole agent a hundred times.
    isolate: false,
    unstubEnvs: true,
    restoreMocks: true,
    globalSetup: ['test/support/built.ts'],
    setupFiles: ['test/support/vitest-setup.ts'],
    // Each stated limit is tried just past its value. The cap shows that it is refused before it is loaded.
    execArgv: ['--max-old-space-size=512'],
    // Threads and child processes run the source too, and would each strip its types anew.
    env: { NODE_COMPILE_CACHE: join(import.meta.dirname, 'node_modules/.cache/compiled') },
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
