import { homedir } from 'node:os';
import { join } from 'node:path';

type Env = Record<string, string | undefined>;

export function homeFolder(env: Env): string {
  return (process.platform === 'win32' ? env.USERPROFILE : env.HOME) || homedir();
}

export function configFolder(env: Env, program = 'glm-agent'): string {
  return join(env.XDG_CONFIG_HOME || join(homeFolder(env), '.config'), program);
}

export function stateFolder(env: Env, program = 'glm-agent'): string {
  return join(env.XDG_STATE_HOME || join(homeFolder(env), '.local', 'state'), program);
}

/** The saved chats of every window and the CLI. */
export function sessionsFolder(env: Env): string {
  return env.ACP_GLM_SESSION_DIR || join(stateFolder(env), 'sessions');
}

/** ACP requires a `cwd`. A chat with no folder open uses this one, which has no workspace roots. */
export function noFolder(env: Env): string {
  return join(stateFolder(env), 'no-folder');
}
