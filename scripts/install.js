// Runs before the other scripts, on whatever Node the machine has. It installs the dependencies, and
// with them the newer Node that runs the other scripts as TypeScript.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);

function readJson(path) {
  const url = new URL(path, root);
  return existsSync(url) ? JSON.parse(readFileSync(url, 'utf8')) : undefined;
}

const complete =
  existsSync(new URL('node_modules/node/bin', root)) &&
  Object.entries(readJson('package.json').devDependencies).every(
    ([name, version]) => readJson(`node_modules/${name}/package.json`)?.version === version,
  );

if (!complete) {
  console.log('Installing dependencies…');
  const command = 'npm ci --include=dev --no-audit --no-fund --loglevel=error';
  process.exitCode = spawnSync(command, { cwd: root, shell: true, stdio: 'inherit' }).status ?? 1;
}
