import { t } from '@vscode/l10n';
import crossSpawn from 'cross-spawn';
import { execFile, type ChildProcess, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { findDescendants } from './descendants.ts';
import { reapOnExit, startReaper } from './reaper.ts';

export type Env = Record<string, string | undefined>;

export interface Program {
  command: string;
  args: string[];
  /** The arguments are already quoted for cmd.exe. */
  verbatim?: boolean;
}

export interface ExitStatus {
  exitCode: number | null;
  signal: string | null;
}

const WINDOWS = process.platform === 'win32';
const GRACE_MS = 1500;
const DRAIN_MS = 100;

/** A child and all that it starts. None of it outlives `kill`, or this process. */
export class ProcessTree {
  readonly child: ChildProcess;
  /** Settles when the child itself exits, even if something that it started lives on. */
  readonly exited: Promise<ExitStatus>;
  readonly #pid: number;
  readonly #unwatch: () => void;
  #gone = false;
  #killing: Promise<void> | undefined;

  /** `attach` runs before the child can write or exit, so that no output is missed. */
  static async start(
    { command, args, verbatim }: Program,
    options: { cwd: string; env: Env; stdio: StdioOptions },
    attach?: (child: ChildProcess) => void,
  ): Promise<ProcessTree> {
    if (!(await stat(options.cwd).catch(() => undefined))?.isDirectory()) {
      throw new Error(t('The folder {0} does not exist.', options.cwd));
    }
    startReaper();
    const child = crossSpawn(command, args, {
      ...options,
      // A session of its own makes the tree one group, with no terminal to ask for a password on.
      detached: !WINDOWS,
      windowsHide: true,
      windowsVerbatimArguments: verbatim,
    });
    if (child.pid === undefined) {
      const [error] = (await once(child, 'error')) as [NodeJS.ErrnoException];
      throw new Error(
        error.code === 'ENOENT'
          ? t('The program "{0}" was not found. Install it, or give its full path.', command)
          : t('The program "{0}" could not be started: {1}', command, error.message),
      );
    }
    const tree = new ProcessTree(child, child.pid);
    attach?.(child);
    return tree;
  }

  private constructor(child: ChildProcess, pid: number) {
    this.child = child;
    this.#pid = pid;
    this.#unwatch = reapOnExit(pid);
    this.exited = new Promise((resolve) => {
      child.once('exit', (exitCode, signal) => resolve({ exitCode, signal }));
      // On Windows, cross-spawn reports a missing program in place of the exit.
      child.on('error', () => resolve({ exitCode: 127, signal: null }));
    });
    void this.exited.then(() => this.#watchSurvivors());
  }

  /** Whether anything in the tree may still run. */
  get alive(): boolean {
    return !this.#gone;
  }

  /** Like `exited`, but after the child's last output. A survivor that holds the streams open does not delay it. */
  async drained(streams: Readable[]): Promise<ExitStatus> {
    const status = await this.exited;
    const ended = Promise.allSettled(streams.map((stream) => finished(stream, { writable: false })));
    await Promise.race([ended, sleep(DRAIN_MS).then(() => nextTurn())]);
    return status;
  }

  /** Ctrl+C. */
  interrupt(): void {
    if (WINDOWS) void this.kill();
    else if (!this.#gone) send(-this.#pid, 'SIGINT');
  }

  /** Asks first, so that servers can clean up, and then insists. */
  kill(): Promise<void> {
    return (this.#killing ??= this.#end());
  }

  async #end(): Promise<void> {
    if (this.#gone) return;
    await (WINDOWS ? this.#endOnWindows() : this.#endGroup());
    this.#forget();
  }

  async #endGroup(): Promise<void> {
    const group = this.#pid;
    let members = await findDescendants(group);
    const signalAll = (signal: NodeJS.Signals): void => {
      send(-group, signal);
      for (const member of members ?? []) if (member.group !== group) send(member.pid, signal);
    };
    signalAll('SIGTERM');
    for (const deadline = Date.now() + GRACE_MS; Date.now() < deadline;) {
      await sleep(25);
      members = await findDescendants(
        group,
        members?.map(({ pid }) => pid),
      );
      if (members?.length === 0) return;
    }
    signalAll('SIGKILL');
  }

  #endOnWindows(): Promise<void> {
    const taskkill = `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\taskkill.exe`;
    return new Promise((resolve) => {
      execFile(taskkill, ['/pid', String(this.#pid), '/t', '/f'], { windowsHide: true }, () => resolve());
    });
  }

  /** The id of an empty group can go to a stranger, so it must be forgotten before it is ever signalled again. */
  #watchSurvivors(): void {
    if (this.#gone || WINDOWS || !send(-this.#pid, 0)) this.#forget();
    else setTimeout(() => this.#watchSurvivors(), 500).unref();
  }

  #forget(): void {
    this.#gone = true;
    this.#unwatch();
  }
}

function send(target: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}
