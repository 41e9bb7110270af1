import { execFile } from 'node:child_process';
import { systemProgram } from './find-program.ts';

export interface WindowsProcess {
  pid: number;
  /** Windows keeps this after the parent has gone, and may give the id to another process. */
  parent: number;
  /** In milliseconds, as `Date.now()`. */
  started: number;
}

/** A process that we know to be ours, and the time in which its id surely was its own. */
export interface Life {
  pid: number;
  from: number;
  until: number;
}

const QUERY =
  "Get-CimInstance -Query 'SELECT ProcessId, ParentProcessId, CreationDate FROM Win32_Process' | Where-Object CreationDate | ForEach-Object { '{0} {1} {2}' -f $_.ProcessId, $_.ParentProcessId, $_.CreationDate.ToFileTimeUtc() }";
/** A file time counts tenths of a microsecond from 1601. */
const FILE_TIME = { perMs: 10_000, msBefore1970: 11_644_473_600_000 };
const TIMEOUT_MS = 15_000;

let running: Promise<unknown> = Promise.resolve();
let next: Promise<WindowsProcess[]> | undefined;

/** The processes at some time after this call. PowerShell is slow to start, so all who wait share the next run. */
export function listProcesses(): Promise<WindowsProcess[]> {
  next ??= running.then(() => {
    next = undefined;
    const answer = ask();
    running = answer;
    return answer;
  });
  return next;
}

/** The children that these processes started while their ids were their own, and all below those. */
export function descendantsOf(lives: Life[], table: WindowsProcess[]): WindowsProcess[] {
  const isChild = (entry: WindowsProcess, { pid, from, until }: Life): boolean =>
    entry.parent === pid && entry.started >= from && entry.started <= until;
  const isSame = (entry: WindowsProcess, life: Life): boolean => entry.pid === life.pid && entry.started === life.from;
  const found = new Set(table.filter((entry) => lives.some((life) => isChild(entry, life) || isSame(entry, life))));
  for (const { pid, started } of found) {
    for (const entry of table) if (isChild(entry, { pid, from: started, until: Infinity })) found.add(entry);
  }
  return [...found];
}

/** Ends a running process and all below it. */
export function taskkill(pid: number): Promise<void> {
  return new Promise((resolve) => {
    execFile(systemProgram('taskkill.exe'), ['/pid', String(pid), '/t', '/f'], { windowsHide: true }, () => resolve());
  });
}

function ask(): Promise<WindowsProcess[]> {
  const powershell = systemProgram('WindowsPowerShell\\v1.0\\powershell.exe');
  const args = ['-NoLogo', '-NoProfile', '-NonInteractive', '-Command', QUERY];
  // PowerShell 7 leaves a module path that makes 5.1 load modules which it cannot run.
  const env = { SystemRoot: process.env.SystemRoot };
  return new Promise((resolve) => {
    execFile(powershell, args, { env, windowsHide: true, timeout: TIMEOUT_MS }, (_error, output) => {
      const rows = [...output.matchAll(/^(\d+) (\d+) (\d+)/gm)].map(([, pid, parent, time]) => ({
        pid: Number(pid),
        parent: Number(parent),
        started: Math.floor(Number(time) / FILE_TIME.perMs) - FILE_TIME.msBefore1970,
      }));
      resolve(rows);
    }).stdin?.end();
  });
}
