import { installBrowser } from './lib/browser.ts';
import { installCodeServer, OLDEST_EDITOR } from './lib/code-server.ts';
import { main, run } from './lib/project.ts';
import { installPrograms, TEST_PROGRAMS } from './lib/system-packages.ts';
import { VSIX } from './package.ts';

await main(async () => {
  await run('npm', ['run', 'lint']);
  await run('npm', ['run', 'typecheck']);
  await run('npm', ['run', 'package']);
  await installPrograms(TEST_PROGRAMS);
  await run('npm', ['run', 'test:unit']);
  await installBrowser();
  await installCodeServer();
  await installCodeServer(OLDEST_EDITOR);
  await run('npm', ['run', 'test:browser'], { env: { ...process.env, GLM_TEST_VSIX: VSIX } });
  await run('npm', ['run', 'test:windows']);
});
