import { t } from '@vscode/l10n';
import { randomUUID } from 'node:crypto';
import { homeFolder } from '../folders.ts';
import type { Env, Program } from './process-tree.ts';
import { readOutput } from './read-output.ts';
import { shellName, type Shell } from './shell.ts';
import { profileSkipped } from './skipped-profile.ts';

export interface Login {
  env: Env;
  /** Whether the profile installs direnv's hook, which runs only before a prompt. */
  usesDirenv: boolean;
}

/** These describe the shell that printed the environment, not the user's setup. */
const TRANSIENT = /^(_|PWD|OLDPWD|SHLVL|PS1|PSModulePath|GLM_AGENT_(NODE|PRINT|RESOLVING|DIRENV|TREE))$/i;
const TIMEOUT_MS = 10_000;

const PRINT = 'env ELECTRON_RUN_AS_NODE=1 "$GLM_AGENT_NODE" -p "$GLM_AGENT_PRINT"';
const POSIX_PRINT = `command -v _direnv_hook >/dev/null && export GLM_AGENT_DIRENV=1; ${PRINT}`;
const FISH_PRINT = `functions -q __direnv_export_eval; and set -x GLM_AGENT_DIRENV 1; ${PRINT}`;
/** Without the pipe, PowerShell would not wait for the editor's own program, which has windows. */
const POWERSHELL_PRINT =
  "$env:ELECTRON_RUN_AS_NODE = '1'; & $env:GLM_AGENT_NODE -p $env:GLM_AGENT_PRINT | Write-Output";

/** How to have the user's profile run and its variables printed. Undefined for cmd and Git Bash, whose is not read. */
export function loginProgram(shell: Shell): Program | undefined {
  const command = shell.login ?? shell.path;
  const name = shellName(command);
  if (shell.kind === 'powershell')
    return { command, args: ['-NoLogo', '-NonInteractive', '-Command', POWERSHELL_PRINT] };
  if (/\.exe$/i.test(command)) return undefined;
  // A login bash skips .bashrc, where version managers install themselves.
  if (name === 'bash') return { command, args: ['-lc', `exec "$0" -ic '${POSIX_PRINT}'`, command] };
  if (name === 'fish') return { command, args: ['-ilc', FISH_PRINT] };
  return { command, args: ['-ilc', shell.kind === 'posix' ? POSIX_PRINT : PRINT] };
}

/** Undefined where the profile fails or hangs. */
export async function readLogin(shell: Shell, base: Env): Promise<Login | undefined> {
  const program = loginProgram(shell);
  if (!program) return undefined;
  const mark = randomUUID();
  // Windows PowerShell drops the double quotes in an argument.
  const script = `'${mark}' + Buffer.from(JSON.stringify(process.env)).toString('base64') + '${mark}'`;
  const env = { ...base, GLM_AGENT_RESOLVING: '1', GLM_AGENT_NODE: process.execPath, GLM_AGENT_PRINT: script };
  try {
    const { output } = await readOutput(program, { cwd: homeFolder(base), env, timeoutMs: TIMEOUT_MS });
    const printed = JSON.parse(Buffer.from(output.split(mark)[1] ?? '', 'base64').toString()) as Env;
    return {
      env: Object.fromEntries(Object.entries(printed).filter(([name]) => !TRANSIENT.test(name))),
      usesDirenv: printed.GLM_AGENT_DIRENV === '1',
    };
  } catch {
    profileSkipped.fire(
      t(
        'The profile of {0} failed or took over {1} seconds, so commands run without its variables. Have it skip prompts and slow steps when GLM_AGENT_RESOLVING is set, then restart.',
        program.command,
        TIMEOUT_MS / 1000,
      ),
    );
    return undefined;
  }
}
