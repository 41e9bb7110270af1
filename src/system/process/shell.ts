import { t } from '@vscode/l10n';
import { execFile } from 'node:child_process';
import { win32 } from 'node:path';
import { findProgram, pathKey } from './find-program.ts';
import type { Env, Program } from './process-tree.ts';

export interface Shell {
  path: string;
  kind: 'posix' | 'powershell' | 'cmd' | 'other';
  label: string;
}

const POSIX_SHELLS = new Set(['bash', 'zsh', 'sh', 'dash', 'ash', 'ksh', 'mksh']);
const OTHER_SHELLS = new Set(['fish', 'nu', 'tcsh', 'csh', 'xonsh', 'elvish']);

export function shellName(path: string): string {
  return win32
    .basename(path)
    .toLowerCase()
    .replace(/\.exe$/, '');
}

/** Undefined for a terminal profile that is no shell, such as tmux or wsl.exe. */
export function describeShell(path: string, version?: string): Shell | undefined {
  const name = shellName(path);
  const named = (label: string): string => (version ? `${label} ${version}` : label);
  if (name === 'powershell') {
    return { path, kind: 'powershell', label: 'Windows PowerShell 5.1 (it has no && or ||: use ; and if ($?) { })' };
  }
  if (name === 'pwsh') return { path, kind: 'powershell', label: named('PowerShell') };
  if (name === 'cmd') return { path, kind: 'cmd', label: 'cmd.exe (one line for each command)' };
  // System32's bash.exe starts WSL, where the workspace's paths mean nothing.
  if (/\\system32\\/i.test(path)) return undefined;
  if (POSIX_SHELLS.has(name)) return { path, kind: 'posix', label: named(/\\git\\/i.test(path) ? 'Git Bash' : name) };
  return OTHER_SHELLS.has(name) ? { path, kind: 'other', label: named(name) } : undefined;
}

const shells = new Map<string, Promise<Shell>>();

/** The shell of this machine. A `preferred` one that is not here, as under SSH or WSL, is passed over. */
export function detectShell(env: Env, preferred?: string): Promise<Shell> {
  const key = JSON.stringify([preferred, env.SHELL, env.ComSpec, env[pathKey(env)]]);
  if (!shells.has(key)) shells.set(key, findShell(env, preferred));
  return shells.get(key)!;
}

async function findShell(env: Env, preferred: string | undefined): Promise<Shell> {
  const usual = process.platform === 'win32' ? ['pwsh', 'powershell', env.ComSpec] : [env.SHELL, 'bash', '/bin/bash'];
  for (const candidate of [preferred, ...usual]) {
    const path = candidate && (await findProgram(candidate, env));
    if (path && describeShell(path)) return describeShell(path, await askVersion(path))!;
  }
  return describeShell(process.platform === 'win32' ? 'cmd.exe' : '/bin/sh')!;
}

async function askVersion(path: string): Promise<string | undefined> {
  if (!['bash', 'zsh', 'fish', 'pwsh', 'nu'].includes(shellName(path))) return undefined;
  const env = { PATH: process.env.PATH, SystemRoot: process.env.SystemRoot };
  return new Promise((resolve) => {
    execFile(path, ['--version'], { env, timeout: 3000, windowsHide: true }, (_error, stdout) =>
      resolve(/\d+\.\d+/.exec(stdout)?.[0]),
    );
  });
}

/** PowerShell would turn every failure into exit code 1. */
const POWERSHELL_EXIT = 'if (-not $?) { if ($LASTEXITCODE) { exit $LASTEXITCODE }; exit 1 }';

/** How to have `shell` run one command line. */
export function shellProgram(shell: Pick<Shell, 'path' | 'kind'>, line: string): Program {
  if (shell.kind === 'powershell') {
    const script = `$ProgressPreference = 'SilentlyContinue'; ${line}\n${POWERSHELL_EXIT}`;
    return { command: shell.path, args: ['-NoLogo', '-NoProfile', '-NonInteractive', '-Command', script] };
  }
  if (shell.kind !== 'cmd') return { command: shell.path, args: ['-c', line] };
  if (/[\r\n]/.test(line.trim())) throw new Error(t('cmd.exe runs only one line. Join the lines with &&.'));
  return { command: shell.path, args: ['/d', '/s', '/c', `"${line.trim()}"`], verbatim: true };
}
