import type { Env } from './process-tree.ts';

const WINDOWS = process.platform === 'win32';

/** How `env` spells a name. Windows ignores case and has `Path`, but a copy of the environment is a plain object. */
function spelling(env: Env, name: string, ignoreCase: boolean): string {
  return (ignoreCase && Object.keys(env).findLast((key) => key.toUpperCase() === name.toUpperCase())) || name;
}

export function variable(env: Env, name: string, ignoreCase = WINDOWS): string | undefined {
  const key = spelling(env, name, ignoreCase);
  return Object.hasOwn(env, key) ? env[key] : undefined;
}

/** A copy of `env` with these changes, and with each name once. Null removes a variable. */
export function withVariables(env: Env, changes: Record<string, string | null | undefined>, ignoreCase = WINDOWS): Env {
  const merged: Env = {};
  for (const [name, value] of [...Object.entries(env), ...Object.entries(changes)]) {
    const key = spelling(merged, name, ignoreCase);
    if (value === null || value === undefined) delete merged[key];
    else merged[key] = value;
  }
  return merged;
}
