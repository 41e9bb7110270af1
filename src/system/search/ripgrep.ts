import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { findProgram } from '../process/find-program.ts';
import type { Env } from '../process/process-tree.ts';

/** The editor's own ripgrep if it is there, else one on PATH. Without any, searches run in JavaScript. */
export async function findRipgrep(env: Env, preferred?: string): Promise<string | undefined> {
  return (preferred && (await findProgram(preferred, env))) || findProgram('rg', env);
}

/** The lines that ripgrep prints. Leaving the loop ends the process. */
export async function* runRipgrep(
  ripgrep: string,
  args: string[],
  { cwd, signal }: { cwd: string; signal: AbortSignal },
): AsyncGenerator<string> {
  signal.throwIfAborted();
  const child = spawn(ripgrep, ['--no-config', '--no-messages', ...args], {
    cwd,
    signal,
    stdio: ['ignore', 'pipe', 'pipe'],
    windowsHide: true,
    env: searchEnv(),
  });
  const closed = once(child, 'close');
  closed.catch(() => {});
  let errors = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    errors = (errors + text).slice(0, 2000);
  });
  try {
    yield* createInterface({ input: child.stdout, crlfDelay: Infinity });
    const [code] = await closed;
    // Unreadable files also give code 2, but silently.
    if (code === 2 && errors) throw new Error(errors.trim());
  } finally {
    child.kill();
  }
}

/** Enough for ripgrep to find the user's global ignore file. */
function searchEnv(): Env {
  const { HOME, USERPROFILE, XDG_CONFIG_HOME, SystemRoot } = process.env;
  return { HOME, USERPROFILE, XDG_CONFIG_HOME, SystemRoot };
}
