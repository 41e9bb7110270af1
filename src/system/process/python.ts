import { existsSync } from 'node:fs';
import nativePaths, { type PlatformPath } from 'node:path';
import type { Env } from './process-tree.ts';

export interface Activation {
  /** For the front of PATH. */
  folders: string[];
  variables: Env;
}

const CONDA_ON_WINDOWS = ['', 'Library\\mingw-w64\\bin', 'Library\\usr\\bin', 'Library\\bin', 'Scripts', 'bin'];

/** What activating the environment of this interpreter would set. */
export function activateInterpreter(
  python: string,
  paths: PlatformPath = nativePaths,
  exists: (path: string) => boolean = existsSync,
): Activation {
  const folder = paths.dirname(python);
  const above = paths.dirname(folder);
  if (exists(paths.join(above, 'pyvenv.cfg'))) return activateVenv(above, paths);
  const isWindows = paths.sep === '\\';
  const prefix = isWindows ? folder : above;
  const isConda = exists(paths.join(prefix, 'conda-meta'));
  const below = isConda ? CONDA_ON_WINDOWS : ['', 'Scripts'];
  return {
    folders: isWindows ? below.map((name) => paths.join(prefix, name)) : [folder],
    variables: isConda ? { CONDA_PREFIX: prefix, CONDA_DEFAULT_ENV: paths.basename(prefix) } : {},
  };
}

export function activateVenv(venv: string, paths: PlatformPath = nativePaths): Activation {
  return { folders: [paths.join(venv, paths.sep === '\\' ? 'Scripts' : 'bin')], variables: { VIRTUAL_ENV: venv } };
}

/** A `.venv` or `venv` at or above a folder, up to the top of its repository. */
export function findVenv(folder: string): string | undefined {
  const { dirname, join } = nativePaths;
  const found = ['.venv', 'venv']
    .map((name) => join(folder, name))
    .find((venv) => existsSync(join(venv, 'pyvenv.cfg')));
  const isTop = dirname(folder) === folder || existsSync(join(folder, '.git'));
  return found ?? (isTop ? undefined : findVenv(dirname(folder)));
}
