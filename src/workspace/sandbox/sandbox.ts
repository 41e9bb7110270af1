import { t } from '@vscode/l10n';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Confinement, SandboxStatus } from '../../protocol/sandbox.ts';
import { errorText } from '../../system/errors.ts';
import { homeFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import type { Env, Program } from '../../system/process/process-tree.ts';
import { realPath } from '../files/real-path.ts';
import type { Backend } from './backend.ts';
import { Bubblewrap } from './bubblewrap.ts';
import { Caches } from './caches.ts';
import { NewControls } from './new-controls.ts';
import { planFor, realIfThere } from './plan.ts';
import { probe } from './probe.ts';
import { seatbelt } from './seatbelt.ts';

/** Each leads to a program that acts outside the sandbox. */
const WAYS_OUT =
  /^(SSH_AUTH_SOCK|SSH_ASKPASS|GIT_ASKPASS|GPG_AGENT_INFO|VSCODE_(IPC|GIT)_\w+|BROWSER|DBUS_\w+|DISPLAY|WAYLAND_DISPLAY|DOCKER_HOST|WSL_INTEROP|TMUX|XDG_RUNTIME_DIR)$/;
/** With no network, a proxy would only get in the way of localhost. */
const PROXIES = /^(https?|all)_proxy$/i;
const NPM_LOGIN = /^[^=\n]*(_auth|_password|:keyfile|otp)[^=\n]*=.*$/gim;

export interface Confined {
  program: Program;
  env: Env;
  /** Call it when the command has ended. It returns what to add to the output. */
  afterwards(): string;
}

/** Confines the commands of one chat, once a probe has shown that this machine can. */
export class Sandbox {
  readonly #env: Env;
  readonly #roots: () => Promise<string[]>;
  #backend: Backend | undefined;
  #proven: { roots: string; done: Promise<void> } | undefined;
  /** Holds the chat's temporary folder and the stand-ins. */
  #scratch: string | undefined;
  #closed = false;

  /** `roots` gives real paths, and is read at each use. */
  constructor(env: Env, roots: () => Promise<string[]>) {
    this.#env = env;
    this.#roots = roots;
  }

  /** A failure is not remembered, so a sandbox that the user then installs is found. */
  async status(): Promise<SandboxStatus> {
    try {
      await this.#prove(await this.#roots());
      return { works: true };
    } catch (error) {
      return { works: false, reason: errorText(error) };
    }
  }

  /** Throws where there is no sandbox. The command is never run without it. */
  async confine(program: Program, cwd: string, env: Env, confinement: Confinement): Promise<Confined> {
    const roots = await this.#roots();
    await this.#prove(roots);
    return this.#confine(roots, program, await realPath(cwd), env, confinement === 'online');
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#proven?.done.catch(() => {});
    await this.#backend?.close();
    // What a command has made read-only there is left to the system's own clean-up.
    if (this.#scratch) await rm(this.#scratch, { recursive: true, force: true }).catch(() => {});
  }

  #prove(roots: string[]): Promise<void> {
    if (this.#closed) return Promise.reject(new Error('The chat was closed.'));
    if (this.#proven?.roots !== roots.join('\0')) {
      const done = this.#runProbe(roots).catch((error: unknown) => {
        this.#proven = undefined;
        throw error;
      });
      this.#proven = { roots: roots.join('\0'), done };
    }
    return this.#proven.done;
  }

  async #runProbe(roots: string[]): Promise<void> {
    const home = await realPath(homeFolder(this.#env));
    const [first] = roots;
    if (first === undefined || roots.some((root) => isInside(root, home)))
      throw new Error(t('A sandbox needs a project folder to confine commands to, and not the home folder. Open one.'));
    this.#backend ??= await findBackend(this.#env);
    const caches = new Caches(first, this.#env);
    caches.create(this.#env);
    await probe({
      roots,
      outside: dirname(caches.folder),
      confine: (program, env) => this.#confine(roots, program, first, env, false),
    });
  }

  async #confine(roots: string[], program: Program, cwd: string, given: Env, online: boolean): Promise<Confined> {
    const backend = this.#backend!;
    const caches = new Caches(roots[0]!, this.#env);
    caches.create(this.#env);
    this.#scratch ??= realpathSync.native(mkdtempSync(join(tmpdir(), 'glm-agent-chat-')));
    const temporary = join(this.#scratch, 'tmp');
    mkdirSync(temporary, { recursive: true });

    const kept = Object.entries(given).filter(([name]) => !WAYS_OUT.test(name) && (online || !PROXIES.test(name)));
    const temporaryAs = backend.temporaryAs(temporary);
    const env = {
      ...Object.fromEntries(kept),
      ...caches.variables(given, online),
      TMPDIR: temporaryAs,
      TMP: temporaryAs,
      TEMP: temporaryAs,
    };
    const { gitFolders, ...plan } = await planFor(roots, this.#env);
    plan.writable.push(realpathSync.native(caches.folder));
    const newControls = new NewControls(roots, gitFolders);
    const confining = { program, cwd, env, plan, temporary, standIns: this.#standIns(this.#scratch), online };
    return { program: await backend.wrap(confining), env, afterwards: () => newControls.setAside() };
  }

  /** npm needs the registry that its settings name, but not the login beside it. */
  #standIns(scratch: string): Map<string, string> {
    const settings = realIfThere(join(homeFolder(this.#env), '.npmrc'));
    if (!settings) return new Map();
    const standIn = join(scratch, 'npmrc');
    writeFileSync(standIn, readFileSync(settings, 'utf8').replace(NPM_LOGIN, ''));
    return new Map([[settings, standIn]]);
  }
}

async function findBackend(env: Env): Promise<Backend> {
  if (process.platform === 'linux') return Bubblewrap.find({ ...process.env, ...env });
  if (process.platform === 'darwin') return seatbelt;
  throw new Error(t('This system has no sandbox. On Windows, open the project in WSL 2 to get one.'));
}
