import { t } from '@vscode/l10n';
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
  const budget = env.ACP_GLM_UNDO_DATA_MB?.trim();
  if (budget && !/^\d{1,7}$/.test(budget))
    throw new Error(t('ACP_GLM_UNDO_DATA_MB is "{0}". Set it to a whole number of megabytes, or unset it.', budget));
  const undoDataMb = (): number | undefined => (budget ? Number(budget) : undefined);
  return new Workspace({ env, buffers: NO_BUFFERS, terminal: plainTerminal(env, keys), undoDataMb });
}
