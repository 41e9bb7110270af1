import { commandEnvironment } from '../system/process/environment.ts';
import type { Env } from '../system/process/process-tree.ts';
import { detectShell } from '../system/process/shell.ts';
import { NO_BUFFERS, type Terminal } from './ports.ts';
import { Workspace } from './workspace.ts';

type ApiKey = () => Promise<string | undefined>;

/** The user's shell and login environment, with nothing to watch a command in. No command sees the API key. */
export function plainTerminal(env: Env, apiKey: ApiKey): Terminal {
  const base = { ...process.env, ...env };
  return {
    shell: () => detectShell(base),
    environment: async (shell, cwd, overrides) =>
      commandEnvironment({ shell, cwd, base, overrides, secrets: [await apiKey()] }),
  };
}

/** For a program that has no editor. */
export function plainWorkspace(env: Env, apiKey: ApiKey): Workspace {
  return new Workspace({ env, buffers: NO_BUFFERS, terminal: plainTerminal(env, apiKey) });
}
