import { homedir } from 'node:os';
import { isAbsolute } from 'node:path';
import * as vscode from 'vscode';
import { commandEnvironment } from '../../system/process/environment.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { detectShell, type Shell } from '../../system/process/shell.ts';
import { variable } from '../../system/process/variables.ts';
import { editorUri } from '../files/documents.ts';

type Variables = Record<string, string | null>;

const PLATFORM = process.platform === 'win32' ? 'windows' : process.platform === 'darwin' ? 'osx' : 'linux';

/** The shell of the user's default terminal profile, on the machine that holds the workspace. */
export function userShell(): Promise<Shell> {
  return detectShell(process.env, vscode.env.shell);
}

/** What the user's own terminal would have in `cwd`, less the key. `extra` comes from the agent. */
export async function terminalEnvironment(
  shell: Shell,
  cwd: string,
  extra: Variables,
  secrets: string[],
): Promise<Env> {
  const folder = vscode.workspace.getWorkspaceFolder(editorUri(cwd)) ?? vscode.workspace.workspaceFolders?.[0];
  const settings = vscode.workspace.getConfiguration('terminal.integrated', folder);
  const profiles = settings.get<Record<string, { env?: Variables } | null>>(`profiles.${PLATFORM}`);
  const configured = {
    ...settings.get<Variables>(`env.${PLATFORM}`),
    ...profiles?.[settings.get<string>(`defaultProfile.${PLATFORM}`) ?? '']?.env,
  };
  const options = { shell, cwd, base: process.env, secrets, python: selectedPython(folder) };
  const plain = await commandEnvironment(options);
  if (Object.keys({ ...configured, ...extra }).length === 0) return plain;
  const expanded = Object.entries(configured).map(([name, value]) => [name, value && expand(value, plain, folder)]);
  return commandEnvironment({ ...options, overrides: { ...Object.fromEntries(expanded), ...extra } });
}

function expand(value: string, env: Env, folder: vscode.WorkspaceFolder | undefined): string {
  const known: Env = {
    workspaceFolder: folder?.uri.fsPath,
    workspaceRoot: folder?.uri.fsPath,
    workspaceFolderBasename: folder?.name,
    userHome: homedir(),
    pathSeparator: PLATFORM === 'windows' ? '\\' : '/',
  };
  return String(value).replace(/\$\{(env:)?(\w+)\}/g, (whole, isVariable, name: string) =>
    isVariable ? (variable(env, name) ?? variable(process.env, name) ?? '') : (known[name] ?? whole),
  );
}

interface PythonApi {
  environments?: { getActiveEnvironmentPath(folder?: vscode.Uri): { path: string } };
}

/** The interpreter chosen in the Python extension. That extension starts by itself in a Python project. */
function selectedPython(folder: vscode.WorkspaceFolder | undefined): string | undefined {
  const python = vscode.extensions.getExtension<PythonApi>('ms-python.python');
  const path = python?.isActive ? python.exports.environments?.getActiveEnvironmentPath(folder?.uri).path : undefined;
  return path && isAbsolute(path) ? path : undefined;
}
