import { commandEnvironment } from '../system/process/environment.ts';
import type { Env } from '../system/process/process-tree.ts';
import { detectShell } from '../system/process/shell.ts';
import { NO_BUFFERS, type Terminal } from './ports.ts';
import { Workspace } from './workspace.ts';

type Keys = () => Promise<string[]>;

/** The user's shell and login environment, with nothing to watch a command in. No command sees an API key. */
export function plainTerminal(env: Env, keys: Keys): Terminal {
  const base = { ...process.env, ...env };
  return {
    shell: () => detectShell(base),
    environment: async (shell, cwd, overrides) =>
      commandEnvironment({ shell, cwd, base, overrides, secrets: await keys() }),
  };
}

/** For a program that has no editor. */
export function plainWorkspace(env: Env, keys: Keys): Workspace {
  return new Workspace({ env, buffers: NO_BUFFERS, terminal: plainTerminal(env, keys) });
}
