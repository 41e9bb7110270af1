import { delimiter } from 'node:path';
import { withDirenv } from './direnv.ts';
import { pathEntries } from './find-program.ts';
import { readLogin, type Login } from './login-environment.ts';
import type { Env } from './process-tree.ts';
import { activateInterpreter, activateVenv, findVenv } from './python.ts';
import type { Shell } from './shell.ts';
import { variable, withVariables } from './variables.ts';

const KEY_NAME = /^Z_?AI_API_KEY$/i;
/** What the editor sets for its own extension host. */
const PRIVATE = /^(ELECTRON_RUN_AS_NODE|VSCODE_(?!GIT_|IPC_HOOK_CLI).*)$/i;
const SYSTEM_FOLDER = /^\/(usr\/)?(local\/)?s?bin$/;

/** Nothing may wait for a key press. */
export const UNATTENDED: Record<string, string> = {
  PAGER: 'cat',
  GIT_PAGER: 'cat',
  MANPAGER: 'cat',
  GH_PAGER: 'cat',
  AWS_PAGER: '',
  SYSTEMD_PAGER: '',
  EDITOR: 'false',
  VISUAL: 'false',
  GIT_EDITOR: 'true',
  GIT_SEQUENCE_EDITOR: 'true',
  GIT_TERMINAL_PROMPT: '0',
  DEBIAN_FRONTEND: 'noninteractive',
  PYTHONUNBUFFERED: '1',
};

export interface EnvironmentOptions {
  shell: Shell;
  /** This process's environment. */
  base: Env;
  /** A variable that holds one of these is dropped, whatever its name. */
  secrets?: (string | undefined)[];
}

/** The environment of the user's own terminal, without our key. The profile runs once for each shell. */
export async function userEnvironment(options: EnvironmentOptions): Promise<Env> {
  return (await loginOf(options)).env;
}

const logins = new Map<string, Promise<Login | undefined>>();

async function loginOf({ shell, base, secrets = [] }: EnvironmentOptions): Promise<Login> {
  const hidden = [...secrets, base.Z_AI_API_KEY];
  const inherited = withoutSecrets(base, hidden);
  const key = JSON.stringify([shell.login ?? shell.path, base.HOME, variable(base, 'PATH')]);
  if (!logins.has(key)) logins.set(key, readLogin(shell, inherited));
  const login = await logins.get(key);
  if (!login) return { env: inherited, usesDirenv: false };
  const env = withVariables(withVariables(inherited, login.env), { PATH: mergePaths(login.env, inherited) });
  return { env: withoutSecrets(env, hidden), usesDirenv: login.usesDirenv };
}

export interface CommandEnvironmentOptions extends EnvironmentOptions {
  cwd: string;
  /** Applied over the profile. Null removes a variable. */
  overrides?: Record<string, string | null>;
  /** The interpreter that the user selected. Without one, a `.venv` or `venv` at or above `cwd` is used. */
  python?: string;
}

/** The user's environment for a command that nobody attends, with the project's virtual environment active. */
export async function commandEnvironment(options: CommandEnvironmentOptions): Promise<Env> {
  const { cwd, python, overrides = {} } = options;
  const login = await loginOf(options);
  let env = withVariables(login.usesDirenv ? await withDirenv(login.env, cwd) : login.env, UNATTENDED);
  // Into a pipe, Python on Windows writes the ANSI code page, and fails on all that it lacks.
  if (process.platform === 'win32') env = withVariables({ PYTHONIOENCODING: 'utf-8' }, env);
  for (const [name, value] of Object.entries(overrides))
    env = withVariables(env, { [name.toUpperCase() === 'PATH' ? 'PATH' : name]: value });
  const venv = findVenv(cwd) ?? env.VIRTUAL_ENV;
  const active = python ? activateInterpreter(python) : venv && activateVenv(venv);
  if (active)
    env = withVariables(env, { ...active.variables, PATH: [...active.folders, ...pathEntries(env)].join(delimiter) });
  return withoutSecrets(env, [...(options.secrets ?? []), options.base.Z_AI_API_KEY]);
}

function withoutSecrets(env: Env, secrets: (string | undefined)[]): Env {
  const hidden = new Set(keyVariables(env, secrets));
  return Object.fromEntries(
    Object.entries(env).filter(([name, value]) => value !== undefined && !PRIVATE.test(name) && !hidden.has(name)),
  );
}

/** The names of the variables that hold an API key. */
export function keyVariables(env: Env, secrets: (string | undefined)[]): string[] {
  const keys = secrets.flatMap((secret) => (secret && secret.trim().length >= 8 ? [secret.trim()] : []));
  // The placeholder key of a local model, such as "lm-studio", can also be a part of PATH.
  const holdsKey = (value: string): boolean =>
    keys.some((key) => (key.length >= 20 ? value.includes(key) : value.split(/\s/).includes(key)));
  return Object.keys(env).filter((name) => KEY_NAME.test(name) || holdsKey(env[name] ?? ''));
}

/** Some system profiles reset PATH. What the user put first stays first, and nothing inherited is lost. */
function mergePaths(login: Env, inherited: Env): string {
  const entries = pathEntries(login);
  const firstSystem = entries.findIndex((entry) => SYSTEM_FOLDER.test(entry));
  const own = firstSystem < 0 ? entries : entries.slice(0, firstSystem);
  return [...new Set([...own, ...pathEntries(inherited), ...entries])].join(delimiter);
}
