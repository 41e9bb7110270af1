import { t } from '@vscode/l10n';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { foldersAbove } from '../paths.ts';
import { findProgram } from './find-program.ts';
import type { Env } from './process-tree.ts';
import { readOutput } from './read-output.ts';
import { withVariables } from './variables.ts';

type Changes = Record<string, string | null>;

const TIMEOUT_SECONDS = 60;

/** What direnv last changed. Given that back, it runs an `.envrc` again only when a file that it watches has changed. */
const loaded = new Map<string, Changes>();

/** `env` as direnv's hook would leave it in `cwd`. An `.envrc` that the user has not allowed does not run. */
export async function withDirenv(env: Env, cwd: string): Promise<Env> {
  const file = [cwd, ...foldersAbove(cwd)].map((folder) => join(folder, '.envrc')).find((path) => existsSync(path));
  const command = (file || env.DIRENV_DIR) && (await findProgram('direnv', env));
  if (!command) return env;
  const key = JSON.stringify([file, env.HOME, env.PATH]);
  const last = loaded.get(key) ?? {};
  const options = { cwd, env: withVariables(env, last), timeoutMs: TIMEOUT_SECONDS * 1000 };
  const { output, inTime } = await readOutput({ command, args: ['export', 'json'] }, options);
  if (!inTime) {
    throw new Error(
      t('direnv did not load {0} within {1} seconds. Let it finish in a terminal first.', file ?? cwd, TIMEOUT_SECONDS),
    );
  }
  const changes = { ...last, ...(JSON.parse(output.trim() || '{}') as Changes) };
  loaded.set(key, changes);
  return withVariables(env, changes);
}
