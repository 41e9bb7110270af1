import { t } from '@vscode/l10n';
import type { Program } from './process-tree.ts';

const MAX_CMD_CHARS = 8100;
/** Windows allows 32,767, with the program's path and our own part. */
const MAX_WINDOWS_CHARS = 31_000;

/**
 * PowerShell would turn every failure into exit code 1. Version 5.1 also takes a program's error output for a failure once
 * it is redirected, as in `git push 2>&1`.
 */
const POWERSHELL_EXIT =
  "if (-not $?) { if ($LASTEXITCODE) { exit $LASTEXITCODE }; if ($Error[0].FullyQualifiedErrorId -like 'NativeCommandError*') { exit 0 }; exit 1 }";
/** Without UTF-8, version 5.1 pipes Chinese to a program as question marks. A locked-down machine refuses the change. */
const POWERSHELL_START =
  "$ProgressPreference = 'SilentlyContinue'; try { $OutputEncoding = [Console]::OutputEncoding = [Text.UTF8Encoding]::new($false) } catch {};";
/**
 * Version 5.1 writes UTF-16 with `>`, which is Out-File, and the ANSI code page or ASCII with the rest. It reads UTF-8 as
 * ANSI too. Later versions use UTF-8 throughout.
 */
const POWERSHELL_FILES =
  "if ($PSVersionTable.PSVersion.Major -lt 6) { 'Out-File','Set-Content','Add-Content','Get-Content','Export-Csv','Import-Csv' | ForEach-Object { $PSDefaultParameterValues[$_ + ':Encoding'] = 'utf8' } };";
/** The default policy of Windows blocks `npm.ps1`. This holds for the one process, and a group policy still wins. */
const POWERSHELL_FLAGS = ['-NoLogo', '-NoProfile', '-NonInteractive', '-ExecutionPolicy', 'Bypass', '-Command'];

export function powershellProgram(path: string, line: string): Program {
  if (process.platform === 'win32') checkLength(JSON.stringify(line).length, MAX_WINDOWS_CHARS);
  return {
    command: path,
    args: [...POWERSHELL_FLAGS, `${POWERSHELL_START} ${POWERSHELL_FILES} ${line}\n${POWERSHELL_EXIT}`],
  };
}

export function cmdProgram(path: string, line: string): Program {
  if (/[\r\n]/.test(line.trim())) throw new Error(t('cmd.exe runs only one line. Join the lines with &&.'));
  checkLength(line.length, MAX_CMD_CHARS);
  return { command: path, args: ['/d', '/s', '/c', `"${line.trim()}"`], verbatim: true };
}

/** Each argument begins with a space, which makes Node quote it. Unquoted, it would be expanded as a glob. */
const GIT_BASH_START = 'printf -v GLM_LINE %b "${@# }"; set --; eval "unset GLM_LINE; $GLM_LINE"';

/**
 * Git Bash parses the Windows command line by rules of its own: it halves `\\`, and cuts an argument after 8,186 characters.
 * So the line travels in short pieces, with no quote and no two backslashes in a row.
 */
export function gitBashProgram(path: string, line: string): Program {
  if (/>\s*nul(?=$|[\s;&|)])/i.test(line))
    throw new Error(t('In Git Bash, "> nul" makes a file that Windows cannot delete. Use /dev/null.'));
  // It drops them, even between quotes.
  if (line.includes('\r'))
    throw new Error(t("Git Bash cannot take a carriage return in a command. Write it as $'\\r'."));
  const escape = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const pieces = (line.match(/[^]{1,1000}/gu) ?? []).map((piece) => ` ${piece.replace(/["'\\\n]/g, escape)}`);
  checkLength(pieces.join('').length, MAX_WINDOWS_CHARS);
  return { command: path, args: ['-c', GIT_BASH_START, 'bash', ...pieces] };
}

/** For a machine with zsh and no Bash. */
const ZSH_LIKE_BASH = ['--emulate', 'ksh', '-o', 'no_ignore_braces', '-o', 'bash_rematch', '-o', 'bsd_echo'];

export function unixProgram(path: string, name: string, line: string): Program {
  // The shell would take the line for an option.
  const script = /^[-+]/.test(line) ? ` ${line}` : line;
  return { command: path, args: [...(name === 'zsh' ? ZSH_LIKE_BASH : []), '-c', script] };
}

function checkLength(length: number, limit: number): void {
  if (length > limit)
    throw new Error(t('The command is too long: this shell takes about {0} characters. Put it in a script.', limit));
}
