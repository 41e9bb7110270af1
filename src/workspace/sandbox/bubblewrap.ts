import { t } from '@vscode/l10n';
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { findProgram } from '../../system/process/find-program.ts';
import type { Env, Program } from '../../system/process/process-tree.ts';
import { headOf } from '../../system/text/cut.ts';
import type { Backend, Confining } from './backend.ts';
import { mountArguments, OWN_FOLDER } from './bubblewrap-mounts.ts';
import { LinuxPorts } from './network/linux-ports.ts';
import type { Gateway, LocalPorts } from './network/local-ports.ts';

const SIGNALS = 'INT,TERM';

interface Programs {
  bwrap: string;
  nsenter: string;
  /** Set where it can switch signals off and on. */
  env: string | undefined;
}

interface Holder {
  child: ChildProcess;
  /** Of the first process inside. */
  pid: Promise<number>;
  ports?: Promise<LocalPorts>;
}

/**
 * Linux. One idle process holds the chat's own network and process ids, so a command can request or end the server that
 * an earlier one started. Each command enters those, and then gets its own view of the files and loses every right.
 */
export class Bubblewrap implements Backend {
  readonly system = 'linux';
  readonly #programs: Programs;
  #holder: Holder | undefined;
  #closed = false;

  /** `env` is that of this process: a command's own PATH begins with folders that it can write. */
  static async find(env: Env): Promise<Bubblewrap> {
    const [bwrap, nsenter, envProgram] = await Promise.all(
      ['bwrap', 'nsenter', 'env'].map((name) => findProgram(name, env)),
    );
    if (!bwrap)
      throw new Error(t('Bubblewrap is not installed. Install it, for example with "sudo apt install bubblewrap".'));
    if (!nsenter) throw new Error(t('The program nsenter is not installed. Install the package util-linux.'));
    const switchesSignals = envProgram && (await succeeds(envProgram, [`--default-signal=${SIGNALS}`, envProgram]));
    return new Bubblewrap({ bwrap, nsenter, env: switchesSignals ? envProgram : undefined });
  }

  private constructor(programs: Programs) {
    this.#programs = programs;
  }

  temporaryAs(): string {
    return '/tmp';
  }

  ownAs(): string {
    return OWN_FOLDER;
  }

  ports(gateway: Gateway): Promise<LocalPorts> {
    const holder = this.#held();
    return (holder.ports ??= holder.pid.then((pid) => LinuxPorts.open(this.#programs.nsenter, pid, gateway)));
  }

  async wrap(confining: Confining): Promise<Program> {
    const { bwrap, nsenter, env } = this.#programs;
    const { program, cwd, online } = confining;
    const target = String(await this.#held().pid);
    const namespaces = ['--user', '--preserve-credentials', '--mount', '--pid', '--ipc', ...(online ? [] : ['--net'])];
    const enter = [nsenter, '--target', target, ...namespaces];
    const confine = [bwrap, '--unshare-user', '--cap-drop', 'ALL', ...mountArguments(confining), '--chdir', cwd, '--'];
    // Stop and Ctrl+C are for the command. Its wrappers must stay to report how it ended.
    const signals = (how: string): string[] => (env ? [env, `--${how}-signal=${SIGNALS}`] : []);
    const wrappers = [...signals('ignore'), ...enter, ...confine, ...signals('default')];
    const [command = '', ...args] = [...wrappers, program.command, ...program.args];
    return { command, args };
  }

  /** Whatever still runs inside ends too, even a daemon. */
  async close(): Promise<void> {
    this.#closed = true;
    const child = this.#holder?.child;
    if (child?.kill('SIGKILL')) {
      child.ref();
      await once(child, 'exit');
    }
  }

  #held(): Holder {
    if (this.#closed) throw new Error('The chat was closed.');
    return (this.#holder ??= this.#hold());
  }

  #hold(): Holder {
    const namespaces = ['--unshare-user', '--unshare-pid', '--unshare-ipc', '--unshare-net', '--die-with-parent'];
    const files = ['--dev-bind', '/', '/', '--proc', '/proc', '--chdir', '/'];
    const args = [...namespaces, ...files, '--info-fd', '3', '--', '/bin/sh', '-c', 'echo; read -r never'];
    const child = spawn(this.#programs.bwrap, args, {
      env: {},
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
      detached: true,
    });
    const forget = (): void => {
      if (this.#holder?.child !== child) return;
      this.#holder.ports?.then((ports) => ports.close()).catch(() => {});
      this.#holder = undefined;
    };
    child.on('exit', forget).on('error', forget);
    return { child, pid: whenReady(child) };
  }
}

async function whenReady(child: ChildProcess): Promise<number> {
  const [info, errors] = [text(child.stdio[3] as Readable), text(child.stderr!)];
  const started = await Promise.race([
    once(child.stdout!, 'data').then(() => true),
    once(child, 'close').then(() => false),
  ]);
  if (!started) {
    throw new Error(
      t(
        'Bubblewrap cannot run here ({0}). It needs user namespaces, which Ubuntu 24.04 grants only through an AppArmor profile for bwrap, and which most containers refuse.',
        headOf((await errors).trim(), 300),
      ),
    );
  }
  child.unref();
  for (const stream of child.stdio) (stream as Socket | null)?.unref();
  return (JSON.parse(await info) as { 'child-pid': number })['child-pid'];
}

function succeeds(program: string, args: string[]): Promise<boolean> {
  return promisify(execFile)(program, args, { env: {} }).then(
    () => true,
    () => false,
  );
}
