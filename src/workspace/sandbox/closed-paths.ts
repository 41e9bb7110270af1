import {
  chmodSync,
  lutimesSync,
  mkdirSync,
  readlinkSync,
  type Stats,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import { namesIn } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { digest } from '../setup/rule-store.ts';

const OWNER_RUNS = 0o100;
const PREFIX = 'closed-';
/** A larger folder has a stand-in with nothing in it, which `git stash` cannot pass if it is committed. */
const MAX_ENTRIES = 2000;
/** With these, Git takes a file of the same size and time for the same file. */
const GIT_SETTINGS = { 'core.checkStat': 'minimal', 'core.trustCtime': 'false' };

/**
 * What a command finds in the place of a path that it may not read. No file there can be opened, and no folder listed. But
 * each file has the size and time of the real one, so that Git sees no change, and does not commit a deletion.
 */
export function standInFor(path: string, own: string): string {
  const entries = entriesOf(path);
  const facts = entries?.map(([name, { size, mtimeMs, mode }]) => [name, size, mtimeMs, mode]);
  const standIn = join(own, PREFIX + digest(JSON.stringify(facts ?? 'none')));
  if (statsOf(standIn)) return standIn;
  if (!entries) mkdirSync(standIn, { mode: 0 });
  for (const [name, stats] of entries ?? []) {
    const twin = join(standIn, name);
    if (stats.isDirectory()) mkdirSync(twin, { mode: 0o300 });
    else if (stats.isSymbolicLink()) symlinkSync(readlinkSync(join(path, name)), twin);
    else {
      writeFileSync(twin, '');
      truncateSync(twin, stats.size);
      chmodSync(twin, stats.mode & OWNER_RUNS);
    }
    lutimesSync(twin, stats.atime, stats.mtimeMs / 1000);
  }
  return standIn;
}

/** So that they can be removed. */
export function openStandIns(own: string): void {
  const open = (path: string): void => {
    if (!statsOf(path)?.isDirectory()) return;
    chmodSync(path, 0o700);
    for (const name of namesIn(path)) open(join(path, name));
  };
  for (const name of namesIn(own).filter((each) => each.startsWith(PREFIX))) open(join(own, name));
}

/** Each by its path below this one, which comes first. Undefined where there are too many. */
function entriesOf(path: string): [string, Stats][] | undefined {
  const entries: [string, Stats][] = [];
  const names = [''];
  for (const name of names) {
    const stats = statsOf(join(path, name));
    if (stats) entries.push([name, stats]);
    if (stats?.isDirectory()) for (const child of namesIn(join(path, name))) names.push(join(name, child));
    if (names.length > MAX_ENTRIES) return undefined;
  }
  return entries.length > 0 ? entries : undefined;
}

export function withGitSettings(env: Env, closed: string[] = []): Env {
  if (closed.length === 0) return env;
  const given = Number(env.GIT_CONFIG_COUNT) || 0;
  const added = Object.entries(GIT_SETTINGS).flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${given + index}`, key],
    [`GIT_CONFIG_VALUE_${given + index}`, value],
  ]);
  return { ...env, ...Object.fromEntries(added), GIT_CONFIG_COUNT: String(given + added.length / 2) };
}
