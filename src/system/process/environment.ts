import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { within } from '../abort.ts';
import { pathEntries, pathKey } from './find-program.ts';
import { type Env, ProcessTree, type Program } from './process-tree.ts';
import { shellName, type Shell } from './shell.ts';

/** Our key, and what the editor sets for its own extension host. */
const PRIVATE = /^(Z_?AI_API_KEY|ELECTRON_RUN_AS_NODE|VSCODE_(?!GIT_|IPC_HOOK_CLI).*)$/i;
/** These describe the shell that printed the environment, not the user's setup. */
const TRANSIENT = /^(_|PWD|OLDPWD|SHLVL|PS1|GLM_AGENT_(NODE|PRINT|RESOLVING))$/;
const SYSTEM_FOLDER = /^\/(usr\/)?(local\/)?s?bin$/;
const LOGIN_TIMEOUT_MS = 10_000;
const MAX_LOGIN_CHARS = 1_000_000;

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
export async function userEnvironment({ shell, base, secrets = [] }: EnvironmentOptions): Promise<Env> {
  const hidden = [...secrets, base.Z_AI_API_KEY];
  const inherited = withoutSecrets(base, hidden);
  const key = JSON.stringify([shell.path, base.HOME, base.PATH]);
  if (!logins.has(key)) logins.set(key, readLoginEnvironment(shell, inherited));
  const login = await logins.get(key);
  if (!login) return inherited;
  return withoutSecrets({ ...inherited, ...login, PATH: mergePaths(login, inherited) }, hidden);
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
  const env: Env = { ...(await userEnvironment(options)), ...UNATTENDED };
  for (const [name, value] of Object.entries(options.overrides ?? {})) {
    env[name.toUpperCase() === 'PATH' ? pathKey(env) : name] = value ?? undefined;
  }
  const selected = options.python && dirname(dirname(options.python));
  const venv = options.python ? [selected].find(isVenv) : (findVenv(options.cwd) ?? env.VIRTUAL_ENV);
  const scripts = venv
    ? join(venv, process.platform === 'win32' ? 'Scripts' : 'bin')
    : options.python && dirname(options.python);
  if (scripts) env[pathKey(env)] = [scripts, ...pathEntries(env)].join(delimiter);
  if (venv) env.VIRTUAL_ENV = venv;
  return withoutSecrets(env, [...(options.secrets ?? []), options.base.Z_AI_API_KEY]);
}

function withoutSecrets(env: Env, secrets: (string | undefined)[]): Env {
  const keys = secrets.flatMap((secret) => (secret && secret.trim().length >= 8 ? [secret.trim()] : []));
  // The placeholder key of a local model, such as "lm-studio", can also be a part of PATH.
  const holdsKey = (value: string): boolean =>
    keys.some((key) => (key.length >= 20 ? value.includes(key) : value.split(/\s/).includes(key)));
  return Object.fromEntries(
    Object.entries(env).filter(([name, value]) => value !== undefined && !PRIVATE.test(name) && !holdsKey(value)),
  );
}

const logins = new Map<string, Promise<Env | undefined>>();

/** Undefined where the profile fails or hangs, and on Windows, where programs inherit the user's PATH anyway. */
async function readLoginEnvironment(shell: Shell, base: Env): Promise<Env | undefined> {
  if (process.platform === 'win32' || shell.kind === 'powershell') return undefined;
  const mark = randomUUID();
  const print = 'env ELECTRON_RUN_AS_NODE=1 "$GLM_AGENT_NODE" -p "$GLM_AGENT_PRINT"';
  // A login bash skips .bashrc, where version managers install themselves.
  const args = shellName(shell.path) === 'bash' ? ['-lc', `exec "$0" -ic '${print}'`, shell.path] : ['-ilc', print];
  const script = `"${mark}" + Buffer.from(JSON.stringify(process.env)).toString("base64") + "${mark}"`;
  const env = { ...base, GLM_AGENT_RESOLVING: '1', GLM_AGENT_NODE: process.execPath, GLM_AGENT_PRINT: script };
  try {
    const output = await readOutput({ command: shell.path, args }, base.HOME ?? homedir(), env);
    const printed = Buffer.from(output.split(mark)[1] ?? '', 'base64').toString();
    return Object.fromEntries(Object.entries(JSON.parse(printed) as Env).filter(([name]) => !TRANSIENT.test(name)));
  } catch {
    return undefined;
  }
}

/** The end of what a program printed before it ended or ran out of time. */
async function readOutput(program: Program, cwd: string, env: Env): Promise<string> {
  let output = '';
  const streams: Readable[] = [];
  const keep = (text: string): void => {
    output = (output + text).slice(-MAX_LOGIN_CHARS);
  };
  const tree = await ProcessTree.start(program, { cwd, env, stdio: ['ignore', 'pipe', 'ignore'] }, ({ stdout }) => {
    if (stdout)
      streams.push(
        stdout
          .setEncoding('latin1')
          .on('data', keep)
          .on('error', () => {}),
      );
  });
  if (!(await within(LOGIN_TIMEOUT_MS, tree.drained(streams)))) {
    await tree.kill();
    for (const stream of streams) stream.destroy();
  }
  return output;
}

/** Some system profiles reset PATH. What the user put first stays first, and nothing inherited is lost. */
function mergePaths(login: Env, inherited: Env): string {
  const entries = pathEntries(login);
  const firstSystem = entries.findIndex((entry) => SYSTEM_FOLDER.test(entry));
  const own = firstSystem < 0 ? entries : entries.slice(0, firstSystem);
  return [...new Set([...own, ...pathEntries(inherited), ...entries])].join(delimiter);
}

function isVenv(folder: string | undefined): boolean {
  return folder !== undefined && existsSync(join(folder, 'pyvenv.cfg'));
}

function findVenv(folder: string): string | undefined {
  const found = ['.venv', 'venv'].map((name) => join(folder, name)).find(isVenv);
  const isTop = dirname(folder) === folder || existsSync(join(folder, '.git'));
  return found ?? (isTop ? undefined : findVenv(dirname(folder)));
}
