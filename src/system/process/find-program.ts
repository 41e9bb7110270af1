import { access, constants, stat } from 'node:fs/promises';
import { delimiter, extname, isAbsolute, join } from 'node:path';
import type { Env } from './process-tree.ts';
import { variable } from './variables.ts';

const WINDOWS = process.platform === 'win32';
/** What Windows can start, by itself or through cmd.exe. */
const STARTABLE = ['.com', '.exe', '.bat', '.cmd'];

export function pathEntries(env: Env): string[] {
  const entries = (variable(env, 'PATH') ?? '').split(delimiter);
  return entries.map((entry) => (WINDOWS ? entry.replaceAll('"', '') : entry)).filter(Boolean);
}

/**
 * The full path of a program. Relative PATH entries are skipped: they would find a repository's own files. On Windows a
 * batch file such as `npx.cmd` counts only with `scripts`, since only `ProcessTree` can start one.
 */
export async function findProgram(name: string, env: Env, { scripts = false } = {}): Promise<string | undefined> {
  const isComplete = !WINDOWS || STARTABLE.includes(extname(name).toLowerCase());
  const files = isComplete ? [name] : (scripts ? STARTABLE : ['.exe']).map((ending) => name + ending);
  const folders = pathEntries(env).filter((folder) => isAbsolute(folder));
  const paths = isAbsolute(name) ? files : folders.flatMap((folder) => files.map((file) => join(folder, file)));
  for (const path of paths) if (await isProgram(path)) return path;
  return undefined;
}

async function isProgram(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK);
  } catch {
    return false;
  }
  // `stat` fails on the alias of an app from the Microsoft Store, which starts all the same.
  return !(await stat(path).catch(() => undefined))?.isDirectory();
}

/** A program of Windows itself, which no PATH may replace. */
export function systemProgram(name: string): string {
  return `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\${name}`;
}
