// Usage: node scripts/test.ts [--release]
import { availableParallelism } from 'node:os';
import { installBrowser } from './lib/browser.ts';
import { installCodeServer, OLDEST_EDITOR } from './lib/code-server.ts';
import { main, NODE_COMPILE_CACHE, run } from './lib/project.ts';
import { installPrograms, TEST_PROGRAMS } from './lib/system-packages.ts';
import { packageExtension, VSIX } from './package.ts';

type Stage = () => Promise<unknown>;

/** The editor and its browser keep two cores busy by themselves, and with less they miss the product's time limits. */
const CORES_FOR_TWO_SUITES = 6;

const ENV = { ...process.env, GLM_TEST_VSIX: VSIX, NODE_COMPILE_CACHE };

function script(name: string, ...args: string[]): Stage {
  return () => run('npm', ['run', name, '--', ...args], { env: ENV });
}

/** A failure waits for the other stages, so that none is left running. */
async function sideBySide(stages: Stage[]): Promise<void> {
  const results = await Promise.allSettled(stages.map((stage) => stage()));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

async function runSuites(stages: Stage[]): Promise<void> {
  if (availableParallelism() >= CORES_FOR_TWO_SUITES) return sideBySide(stages);
  for (const stage of stages) await stage();
}

/** One after another, since two of them may need the system's package manager. */
async function install(): Promise<void> {
  await installPrograms(TEST_PROGRAMS);
  await installBrowser();
  await installCodeServer();
}

await main(async () => {
  if (process.argv.includes('--release')) {
    await sideBySide([script('package'), () => install().then(() => installCodeServer(OLDEST_EDITOR))]);
    await runSuites([
      script('test:unit', '--tagsFilter', 'slow'),
      script('test:browser', '--project', 'release'),
      script('test:limits'),
      script('test:windows'),
    ]);
  } else {
    await install();
    const withoutEditor = [
      script('test:unit', '--tagsFilter', 'not slow'),
      script('test:browser', '--project', 'panel'),
      script('lint'),
      script('typecheck'),
      () => packageExtension(VSIX),
    ];
    await sideBySide(withoutEditor);
    await script('test:browser', '--project', 'e2e')();
  }
});
