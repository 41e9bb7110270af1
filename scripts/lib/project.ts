import spawn from 'cross-spawn';
import type { SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');

/** Downloads that outlive a checkout. */
export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'glm-agent');

/** Without it, each thread and process that a test starts from the source would strip its types anew. */
export const NODE_COMPILE_CACHE = join(ROOT, 'node_modules/.cache/compiled');

/** Runs a program with our own output, and throws if it fails. */
export async function run(command: string, args: string[], options: SpawnOptions = {}): Promise<void> {
  const [code, signal] = await once(spawn(command, args, { cwd: ROOT, stdio: 'inherit', ...options }), 'close');
  if (code !== 0) throw new Error(`"${[command, ...args].join(' ')}" failed (${signal ?? `exit code ${code}`}).`);
}

export function findOnPath(...names: string[]): string | undefined {
  const endings = process.platform === 'win32' ? ['.cmd', '.exe'] : [''];
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return names
    .flatMap((name) => folders.flatMap((folder) => endings.map((ending) => join(folder, name + ending))))
    .find((path) => existsSync(path));
}

/** Ends a script with the failure's message and no stack: the program that failed has already said why. */
export async function main(work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    console.error(error instanceof Error ? error.message : error);
    process.exitCode = 1;
  }
}
