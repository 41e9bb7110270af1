import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { NODE_COMPILE_CACHE } from './scripts/lib/project.ts';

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
    env: { NODE_COMPILE_CACHE },
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
