import { t } from '@vscode/l10n';
import crossSpawn from 'cross-spawn';
import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { isAbsolute, resolve as resolvePath } from 'node:path';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { findDescendants } from './descendants.ts';
import { findProgram, pathEntries } from './find-program.ts';
import { expectChild, reapOnExit } from './reaper.ts';
import { taskkill } from './windows-processes.ts';
import { WindowsSurvivors } from './windows-survivors.ts';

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
  #survivors: WindowsSurvivors | undefined;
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
    const path = await resolveProgram(command, options.cwd, options.env);
    if (!path) throw notFound(command);
    // cross-spawn starts batch files, but takes the alias of a Store app for a missing program.
    const launch = /\.(exe|com)$/i.test(path) ? spawn : crossSpawn;
    const startedAt = Date.now();
    const child = launch(path, args, {
      ...options,
      env: { ...options.env, ...expectChild() },
      // A session of its own makes the tree one group, with no terminal to ask for a password on.
      detached: !WINDOWS,
      windowsHide: true,
      windowsVerbatimArguments: verbatim,
    });
    if (child.pid === undefined) {
      const [error] = (await once(child, 'error')) as [NodeJS.ErrnoException];
      if (error.code === 'ENOENT') throw notFound(command);
      throw new Error(t('The program "{0}" could not be started: {1}', command, error.message));
    }
    const tree = new ProcessTree(child, child.pid, startedAt);
    attach?.(child);
    return tree;
  }

  private constructor(child: ChildProcess, pid: number, startedAt: number) {
    this.child = child;
    this.#pid = pid;
    this.#unwatch = reapOnExit(pid);
    this.exited = new Promise((resolve) => {
      child.once('exit', (exitCode, signal) => resolve({ exitCode, signal }));
      // On Windows, cross-spawn reports a missing program in place of the exit.
      child.on('error', () => resolve({ exitCode: 127, signal: null }));
    });
    void this.exited.then(() => {
      if (!WINDOWS) this.#watchSurvivors();
      else if (!this.#killing) this.#survivors = new WindowsSurvivors(pid, startedAt, () => this.#forget());
    });
  }

  /** Also the id of its process group. */
  get pid(): number {
    return this.#pid;
  }

  /** Whether anything in the tree may still run. */
  get alive(): boolean {
    return !this.#gone && (this.#survivors?.any ?? true);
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
    await (WINDOWS ? (this.#survivors?.end() ?? taskkill(this.#pid)) : this.#endGroup());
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

  /** The id of an empty group can go to a stranger, so it must be forgotten before it is ever signalled again. */
  #watchSurvivors(): void {
    if (this.#gone || !send(-this.#pid, 0)) this.#forget();
    else setTimeout(() => this.#watchSurvivors(), 500).unref();
  }

  #forget(): void {
    this.#gone = true;
    this.#unwatch();
  }
}

/** Windows would look in the working folder first, and so run a repository's `npx.cmd` for `npx`. */
async function resolveProgram(command: string, cwd: string, env: Env): Promise<string | undefined> {
  const isPath = WINDOWS ? /[/\\:]/.test(command) : command.includes('/');
  if (!WINDOWS && (isPath || pathEntries(env).length === 0)) return command;
  if (!isPath) return findProgram(command, env, { scripts: true });
  const path = isAbsolute(command) ? command : resolvePath(cwd, command);
  // A script with another ending may still name its interpreter.
  return (await findProgram(path, env, { scripts: true })) ?? ((await stat(path).catch(() => undefined)) && path);
}

function notFound(command: string): Error {
  return new Error(t('The program "{0}" was not found. Install it, or give its full path.', command));
}

function send(target: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}
