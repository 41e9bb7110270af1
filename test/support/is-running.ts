import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A zombie does not count: in a container, nothing may collect it. */
export function isRunning(pid: number): boolean {
  if (process.platform !== 'linux') {
    return /^\s*[^Z\s]/.test(spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout);
  }
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

/** The process ids that a fixture wrote into a file, or none yet. */
export function pidsIn(path: string): number[] {
  try {
    return (readFileSync(path, 'utf8').match(/\d+/g) ?? []).map(Number);
  } catch {
    return [];
  }
}
