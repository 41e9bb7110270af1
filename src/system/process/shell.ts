import { execFile } from 'node:child_process';
import { win32 } from 'node:path';
import { findProgram, systemProgram } from './find-program.ts';
import type { Env, Program } from './process-tree.ts';
import { cmdProgram, gitBashProgram, powershellProgram, unixProgram } from './shell-program.ts';
import { variable } from './variables.ts';

export interface Shell {
  path: string;
  kind: 'posix' | 'powershell' | 'cmd' | 'other';
  label: string;
  /** The user's own shell, whose profile gives the environment, where Bash runs the lines in its place. */
  login?: string;
}

const POSIX_SHELLS = new Set(['bash', 'zsh', 'sh', 'dash', 'ash', 'ksh', 'mksh']);
const OTHER_SHELLS = new Set(['fish', 'nu', 'tcsh', 'csh', 'xonsh', 'elvish']);

/** Apple ships Bash 3.2. These are where Homebrew and MacPorts put a newer one. */
const NEWER_BASH = ['/opt/homebrew/bin/bash', '/usr/local/bin/bash', '/opt/local/bin/bash'];
const OLD_BASH_LACKS =
  "it has no &>>, |&, declare -A, mapfile or ${x,,}, and a quote in a here-document inside $(…) breaks the line: commit with git commit -F - <<'EOF'";

const OLD_POWERSHELL_LACKS =
  'it has no && or ||: use ; and if ($?) { }. > and Set-Content write UTF-8 with a BOM and damage binary output: make files with write_file';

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
    return { path, kind: 'powershell', label: `Windows PowerShell 5.1 (${OLD_POWERSHELL_LACKS})` };
  }
  if (name === 'pwsh') return { path, kind: 'powershell', label: named('PowerShell') };
  if (name === 'cmd') return { path, kind: 'cmd', label: 'cmd.exe (one line for each command)' };
  // The bash.exe of Windows itself starts WSL, where the workspace's paths mean nothing.
  if (/\\(system32|windowsapps)\\/i.test(path)) return undefined;
  if (name === 'bash' && isOldBash(version))
    return { path, kind: 'posix', label: `${named(name)} (${OLD_BASH_LACKS})` };
  if (POSIX_SHELLS.has(name)) return { path, kind: 'posix', label: named(/\\git\\/i.test(path) ? 'Git Bash' : name) };
  return OTHER_SHELLS.has(name) ? { path, kind: 'other', label: named(name) } : undefined;
}

const shells = new Map<string, Promise<Shell>>();

/** The shell of this machine. A `preferred` one that is not here, as under SSH or WSL, is passed over. */
export function detectShell(env: Env, preferred?: string): Promise<Shell> {
  const key = JSON.stringify([preferred, env.SHELL, variable(env, 'ComSpec'), variable(env, 'PATH')]);
  if (!shells.has(key))
    shells.set(
      key,
      findShell(env, preferred).then((shell) => withPythonHint(shell, env)),
    );
  return shells.get(key)!;
}

/** A model tries `python` first, as a project's own files do, and macOS and Debian have none. */
async function withPythonHint(shell: Shell, env: Env): Promise<Shell> {
  if (process.platform === 'win32') return shell;
  const [python, python3] = await Promise.all([findProgram('python', env), findProgram('python3', env)]);
  return python3 && !python ? { ...shell, label: `${shell.label}. Run Python as python3` } : shell;
}

async function findShell(env: Env, preferred: string | undefined): Promise<Shell> {
  const usual =
    process.platform === 'win32' ? ['pwsh', 'powershell', variable(env, 'ComSpec')] : [env.SHELL, 'bash', '/bin/bash'];
  for (const candidate of [preferred, ...usual]) {
    const path = candidate && (await findProgram(candidate, env));
    if (!path || !describeShell(path)) continue;
    const bash = await bashInPlaceOf(path, env);
    if (bash) return { ...describeShell(bash, await askVersion(bash))!, login: path };
    return describeShell(path, await askVersion(path))!;
  }
  return describeShell(process.platform === 'win32' ? systemProgram('cmd.exe') : '/bin/sh')!;
}

/** Models write for Bash, and the policy reads a line as Bash does. No option makes zsh or fish agree with both. */
async function bashInPlaceOf(path: string, env: Env): Promise<string | undefined> {
  const name = shellName(path);
  if (process.platform === 'win32' || !(POSIX_SHELLS.has(name) || name === 'fish')) return undefined;
  if (name === 'bash') return newerThan(path, env);
  const found = (await findProgram('bash', env)) ?? (await findProgram('/bin/bash', env));
  return found && ((await newerThan(found, env)) ?? found);
}

/** An editor that was started from the Dock has none of those folders on its PATH. */
async function newerThan(bash: string, env: Env): Promise<string | undefined> {
  if (process.platform !== 'darwin' || !isOldBash(await askVersion(bash))) return undefined;
  return (await Promise.all(NEWER_BASH.map((path) => findProgram(path, env)))).find(Boolean);
}

function isOldBash(version: string | undefined): boolean {
  return version?.startsWith('3.') === true;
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

/** How to have `shell` run one command line. */
export function shellProgram({ path, kind }: Pick<Shell, 'path' | 'kind'>, line: string): Program {
  if (kind === 'powershell') return powershellProgram(path, line);
  if (kind === 'cmd') return cmdProgram(path, line);
  const name = shellName(path);
  const isGitBash = /\.exe$/i.test(path) && (name === 'bash' || name === 'sh');
  return isGitBash ? gitBashProgram(path, line) : unixProgram(path, name, line);
}
