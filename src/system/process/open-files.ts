import { spawnSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { errorCode } from '../errors.ts';
import { addTo } from '../lists.ts';
import { namesIn } from '../paths.ts';

/** libuv's flag for opening a file on Windows that nobody else may have open. */
const EXCLUSIVE = 0x1000_0000;
const LSOF_MS = 20_000;

/** Tells whether programs have files open. It reads the system's tables once, so make one for each moment. */
export class OpenFiles {
  readonly #ownGroups: number[];
  #byPath: Map<string, number[]> | undefined;

  /** Processes of `ownGroups` do not count, except on Windows, which does not say who holds a file. */
  constructor(ownGroups: number[] = []) {
    this.#ownGroups = ownGroups;
  }

  /** `paths` are real. */
  anyOpen(paths: string[]): boolean {
    if (process.platform === 'win32') return paths.some(isHeldOnWindows);
    if (process.platform !== 'linux') return groupsByLsof(paths).some((group) => !this.#ownGroups.includes(group));
    this.#byPath ??= readDescriptors();
    const holders = paths.flatMap((path) => [...(this.#byPath?.get(path) ?? []), ...lockersOf(path)]);
    return holders.some((pid) => !this.#isOwn(pid));
  }

  #isOwn(pid: number): boolean {
    const status = readOrEmpty(`/proc/${pid}/stat`);
    const [, parent = 0, group = 0] = status
      .slice(status.lastIndexOf(')') + 2)
      .split(' ')
      .map(Number);
    return this.#ownGroups.includes(group) || (parent > 1 && this.#isOwn(parent));
  }
}

function readDescriptors(): Map<string, number[]> {
  const byPath = new Map<string, number[]>();
  for (const pid of namesIn('/proc').filter((name) => /^\d+$/.test(name))) {
    for (const descriptor of namesIn(`/proc/${pid}/fd`)) {
      try {
        addTo(byPath, readlinkSync(`/proc/${pid}/fd/${descriptor}`), Number(pid));
      } catch {
        // It was closed just now.
      }
    }
  }
  return byPath;
}

/** Locks show even for another user's process, or one in a container that knows the file by another path. */
function lockersOf(path: string): number[] {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  if (!stats) return [];
  const minor = (stats.dev & 0xffn) | ((stats.dev >> 12n) & 0xfff00n);
  const locks = readOrEmpty('/proc/locks').matchAll(/ (-?\d+) [\da-f]+:([\da-f]+):(\d+) /g);
  return [...locks].flatMap(([, pid, device, inode]) =>
    BigInt(inode!) === stats.ino && BigInt(`0x${device}`) === minor ? Number(pid) : [],
  );
}

function groupsByLsof(paths: string[]): number[] {
  const { stdout } = spawnSync('/usr/sbin/lsof', ['-w', '-Fg', '--', ...paths], { encoding: 'utf8', timeout: LSOF_MS });
  return Array.from(String(stdout).matchAll(/^g(\d+)$/gm), ([, group]) => Number(group));
}

function isHeldOnWindows(path: string): boolean {
  try {
    closeSync(openSync(path, constants.O_RDONLY | EXCLUSIVE));
    return false;
  } catch (error) {
    return errorCode(error) === 'EBUSY';
  }
}

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}
