import { chmodSync, mkdirSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { digest } from '../setup/rule-store.ts';

const OWNER_RUNS = 0o100;
/** With these, Git takes a file of the same size and time for the same file. */
const GIT_SETTINGS = { 'core.checkStat': 'minimal', 'core.trustCtime': 'false' };

/**
 * What a command finds in the place of a path that it may not read: one that cannot be opened. An empty one would be
 * committed as a deletion. A file's has its size and time, so that Git sees no change, and can commit the rest.
 */
export function standInFor(path: string, own: string): string {
  const stats = statsOf(path);
  if (!stats || stats.isDirectory()) {
    mkdirSync(join(own, 'closed'), { mode: 0, recursive: true });
    return join(own, 'closed');
  }
  const standIn = join(own, `closed-${digest(`${stats.size} ${stats.mtimeMs} ${stats.mode}`)}`);
  if (statsOf(standIn)) return standIn;
  writeFileSync(standIn, '');
  truncateSync(standIn, stats.size);
  utimesSync(standIn, stats.atime, stats.mtimeMs / 1000);
  chmodSync(standIn, stats.mode & OWNER_RUNS);
  return standIn;
}

export function withGitSettings(env: Env, closed: string[] = []): Env {
  if (!closed.some((path) => statsOf(path)?.isFile())) return env;
  const given = Number(env.GIT_CONFIG_COUNT) || 0;
  const added = Object.entries(GIT_SETTINGS).flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${given + index}`, key],
    [`GIT_CONFIG_VALUE_${given + index}`, value],
  ]);
  return { ...env, ...Object.fromEntries(added), GIT_CONFIG_COUNT: String(given + added.length / 2) };
}
