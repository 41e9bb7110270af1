import { execFile } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
}

/**
 * The running members of a process group and their descendants, those that left the group included. `known` are
 * members from an earlier call, which may have lost their parent since. Undefined where processes cannot be listed.
 */
export async function findDescendants(group: number, known: number[] = []): Promise<ProcessEntry[] | undefined> {
  const table = await (process.platform === 'linux' ? readProc() : runPs()).catch(() => undefined);
  if (!table) return undefined;
  const found = new Set(table.filter((entry) => entry.group === group || known.includes(entry.pid)));
  for (const { pid } of found) {
    for (const entry of table) if (entry.parent === pid) found.add(entry);
  }
  return [...found];
}

/** Small containers have no `ps`. */
async function readProc(): Promise<ProcessEntry[]> {
  const pids = (await readdir('/proc')).filter((name) => /^\d+$/.test(name));
  const stats = await Promise.all(pids.map((pid) => readFile(`/proc/${pid}/stat`, 'latin1').catch(() => '')));
  return stats.flatMap((stat, index) => toEntry(pids[index], stat.slice(stat.lastIndexOf(')') + 2).split(' ')));
}

async function runPs(): Promise<ProcessEntry[]> {
  const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,stat=,ppid=,pgid='], { timeout: 2000 });
  return stdout.split('\n').flatMap((line) => {
    const [pid, ...fields] = line.trim().split(/\s+/);
    return toEntry(pid, fields);
  });
}

function toEntry(pid: string | undefined, [state, parent, group]: string[]): ProcessEntry[] {
  const isRunning = state && !state.startsWith('Z');
  return isRunning ? [{ pid: Number(pid), parent: Number(parent), group: Number(group) }] : [];
}
