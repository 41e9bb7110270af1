import { t } from '@vscode/l10n';
import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import type { Blocked, Confinement, Refused, SandboxStatus } from '../../protocol/sandbox.ts';
import { errorText } from '../../system/errors.ts';
import { homeFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import type { Env, Program } from '../../system/process/process-tree.ts';
import type { Route } from '../browser/route.ts';
import type { Confined } from '../commands/commands.ts';
import { realPath } from '../files/real-path.ts';
import { TextFile } from '../files/text-file.ts';
import { NO_BUFFERS } from '../ports.ts';
import type { Restrictions } from '../setup/restrictions.ts';
import type { Backend, Confining } from './backend.ts';
import { Bubblewrap } from './bubblewrap.ts';
import { Caches } from './caches.ts';
import { openStandIns, withGitSettings } from './closed-paths.ts';
import { GitGuard } from './git/guard.ts';
import { UsersHistory } from './git/history.ts';
import type { Caller } from './network/dialer.ts';
import { COMMAND_ID } from './network/local-ports.ts';
import { Network } from './network/network.ts';
import { NewControls } from './new-controls.ts';
import { limitsOn, planFor, type ProjectPlan, realAsFarAsThere, withRestrictions, withUnlocked } from './plan.ts';
import { probe } from './probe.ts';
import { failedToConnect, portsInTheWay, refusedPaths } from './refusals.ts';
import { Requests } from './requests.ts';
import { Running, RunningCommands } from './running.ts';
import { SCRATCH_PREFIX, Seatbelt } from './seatbelt.ts';

/** Each leads to a program that acts outside the sandbox. */
const WAYS_OUT =
  /^(SSH_AUTH_SOCK|SSH_ASKPASS|GIT_ASKPASS|GPG_AGENT_INFO|VSCODE_(IPC|GIT)_\w+|BROWSER|DBUS_\w+|DISPLAY|WAYLAND_DISPLAY|DOCKER_HOST|WSL_INTEROP|TMUX|XDG_RUNTIME_DIR)$/;
const READ_FOR_REFUSALS = 64_000;

export interface SandboxOptions {
  env: Env;
  /** Real paths, read at each use. */
  roots(): Promise<string[]>;
  /** What undo could not save, as of its last look. */
  locked(): Promise<Blocked[]>;
  restrictions(): Promise<Restrictions>;
  /** For a copy of a project. It has that project's caches, and does not see its files. */
  copyOf?: { project: string; hidden: string[] };
}

export interface Rights {
  confinement: Confinement;
  /** Guarded paths that the user lets this command write. */
  unlocked?: string[];
}

/** What a chat has once its sandbox has begun. */
interface Parts {
  backend: Backend;
  scratch: string;
  temporary: string;
  own: string;
  network: Network;
  git: GitGuard;
}

/** Confines the commands of one chat, once a probe has shown that this machine can. */
export class Sandbox {
  readonly requests = new Requests();
  readonly #options: SandboxOptions;
  readonly #commands = new RunningCommands();
  readonly #history = new UsersHistory();
  #parts: Parts | undefined;
  #proven: { roots: string; done: Promise<Parts> } | undefined;
  #closed = false;

  constructor(options: SandboxOptions) {
    this.#options = options;
  }

  /** A failure is not remembered, so a sandbox that the user then installs is found. */
  async status(): Promise<SandboxStatus> {
    try {
      const roots = await this.#options.roots();
      const { backend } = await this.#prove(roots);
      const restrictions = await this.#options.restrictions();
      if (restrictions.written.paths.length > 0)
        await withRestrictions(await planFor(roots, this.#options.env, []), restrictions);
      return { works: true, system: backend.system, temporary: this.#tmp };
    } catch (error) {
      return { works: false, reason: errorText(error) };
    }
  }

  /** False, with nothing done, unless the file is in what commands know as `/tmp`. Undo keeps nothing of that. */
  async writeTemporary(given: string, text: string): Promise<boolean> {
    const [path, roots] = await Promise.all([realPath(given), this.#options.roots()]);
    if (!this.#tmp || !isInside(this.#tmp, path) || roots.some((root) => isInside(root, path))) return false;
    const file = await TextFile.read(path, NO_BUFFERS);
    await mkdir(dirname(path), { recursive: true });
    await file.replace(await file.encode(text));
    return true;
  }

  /** Throws where there is no sandbox. The command is never run without it. */
  async confine(program: Program, given: string, usersEnv: Env, { confinement, unlocked }: Rights): Promise<Confined> {
    const roots = await this.#options.roots();
    const parts = await this.#prove(roots);
    const { backend, network, git } = parts;
    const ports = await network.ports();
    const [cwd, whole] = await Promise.all([realPath(given), this.#plan(roots), ports.lookOutside()]);
    const plan = withUnlocked(whole, unlocked ?? []);
    const newControls = new NewControls(plan, this.#history);
    const line = program.args.at(-1) ?? '';
    const running = new Running({ line, cwd, online: confinement === 'online', plan, newControls });
    running.deadEndsBefore = ports.deadEnds();

    const caches = this.#caches(roots).forCommand(usersEnv, line, cwd, backend.system);
    const { env: connected, standIns, proxyPort } = await network.prepare(running, { ...usersEnv, ...caches.env });
    const confining = this.#confining(parts, program, running, { ...connected, [COMMAND_ID]: running.id });
    Object.assign(confining, {
      standIns,
      caches: caches.folders,
      closedPorts: ports.taken.filter((port) => port !== proxyPort),
    });
    confining.env = await git.guard(running, confining);
    this.#commands.add(running);
    return {
      program: await backend.wrap(confining),
      env: confining.env,
      afterwards: () => newControls.setAside(),
      attach: (terminalId, command, onServers) => {
        running.attach(terminalId, command, onServers);
        network.watchServers();
      },
    };
  }

  /** A browser shares the chat's localhost and its `/tmp`, and can write nothing else. */
  async browserRoute(caller: Caller): Promise<Route> {
    const roots = await this.#options.roots();
    const parts = await this.#prove(roots);
    const { backend, network, temporary } = parts;
    const seen = backend.temporaryAs(temporary);
    const plan = { ...(await this.#plan(roots)), writable: [], guarded: [] };
    // Chrome needs much of what the profile for commands denies on macOS. There only its own sandbox and the proxy hold it.
    const isConfined = backend.system === 'linux';
    const isTemporary = (path: string): boolean =>
      isInside(seen, path) && !plan.repositories.some((folder) => isInside(folder, path));
    return {
      ...(await network.addLogin(caller)),
      temporary: { real: temporary, seen },
      isConfined,
      fileAt: (path) => (isTemporary(path) ? join(temporary, relative(seen, path)) : path),
      wrap: async (program, env) => {
        if (!isConfined) return { program, env };
        const confining = this.#confining(parts, program, { cwd: seen, plan, online: false }, env);
        return { program: await backend.wrap(confining), env: confining.env };
      },
    };
  }

  /** What keeps a confined command from writing at or below these paths. */
  async limits(paths: string[]): Promise<Blocked[]> {
    const plan = await this.#plan(await this.#options.roots());
    const all = paths.flatMap((path) => limitsOn(plan, realAsFarAsThere(path)));
    return [...new Map(all.map((each) => [each.path, each])).values()];
  }

  /** The hosts that confined commands have been let through to since the last call. */
  takeReached(): string[] {
    return this.#parts?.network.takeReached() ?? [];
  }

  /** As far as the command has got. */
  async refused(terminalId: string): Promise<Refused> {
    const running = this.#commands.find(terminalId);
    if (!running?.command || !this.#parts) return { paths: [], direct: false, takenPorts: [] };
    const { backend, network } = this.#parts;
    const { command, line, cwd, plan, online, deadEndsBefore } = running;
    // The model is about to hand out a link, or to look for a port that is free again.
    if (command.alive || running.serves) await network.showServers();
    const ports = await network.ports();
    const output = command.log.tail(READ_FOR_REFUSALS).text;
    // In a pipe or a list, the last command hides the failure of those before it.
    const failed = command.exit?.exitCode !== 0 || /[|;\n]/.test(line);
    const foundNoWay = !online && failed && ports.deadEnds() !== deadEndsBefore;
    const isSilent = output.trim() === '' && Boolean(command.exit?.exitCode) && backend.system === 'linux';
    return {
      paths: refusedPaths({ line, output, failed, cwd, plan, system: backend.system }),
      direct: foundNoWay && (isSilent || failedToConnect(output)),
      takenPorts: portsInTheWay(output, ports.taken),
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.requests.close();
    await this.#proven?.done.catch(() => {});
    if (!this.#parts) return;
    const { backend, network, git, scratch, own } = this.#parts;
    await Promise.all([network.close(), git.close()]);
    await backend.close();
    openStandIns(own);
    // What a command has made read-only there is left to the system's own clean-up.
    await rm(scratch, { recursive: true, force: true }).catch(() => {});
  }

  /** macOS cannot give a chat a `/tmp` of its own. */
  get #tmp(): string | undefined {
    return this.#parts?.backend.system === 'macos' ? '/private/tmp' : this.#parts?.temporary;
  }

  #prove(roots: string[]): Promise<Parts> {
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

  async #runProbe(roots: string[]): Promise<Parts> {
    const { env } = this.#options;
    const home = await realPath(homeFolder(env));
    const [first] = roots;
    if (first === undefined || roots.some((root) => isInside(root, home)))
      throw new Error(t('A sandbox needs a project folder to confine commands to, and not the home folder. Open one.'));
    const backend = this.#parts?.backend ?? (await findBackend(env));
    const parts = (this.#parts ??= this.#begin(backend));
    const { folder } = this.#caches(roots);
    const probing = probe({
      roots,
      outside: dirname(folder),
      confine: async (program, port) => {
        const plan = await planFor(roots, env, [], folder);
        const confining = this.#confining(parts, program, { cwd: first, plan, online: false }, {});
        return { program: await parts.backend.wrap({ ...confining, closedPorts: [port] }), env: confining.env };
      },
    });
    const results = await Promise.allSettled([probing, parts.network.ports(), this.#history.note(roots, env)]);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    return parts;
  }

  #begin(backend: Backend): Parts {
    // The path of a Unix socket has about 100 characters at most, and on macOS the user's temporary folder takes half.
    const scratch = realpathSync.native(
      mkdtempSync(join(backend.system === 'macos' ? '/tmp' : tmpdir(), SCRATCH_PREFIX)),
    );
    const [temporary, own] = [join(scratch, 'tmp'), join(scratch, 'own')];
    for (const folder of [temporary, own]) mkdirSync(folder);
    const shared = { env: this.#options.env, backend, own, requests: this.requests, commands: this.#commands };
    return { backend, scratch, temporary, own, network: new Network(shared), git: new GitGuard(shared) };
  }

  #caches(roots: string[]): Caches {
    const caches = new Caches(this.#options.copyOf?.project ?? roots[0]!, this.#options.env);
    caches.create();
    return caches;
  }

  async #plan(roots: string[]): Promise<ProjectPlan> {
    const { env, locked, restrictions, copyOf } = this.#options;
    // In a folder that undo does not watch at all, the user has approved the command itself.
    const paths = (await locked()).filter(({ path }) => !roots.includes(path));
    const plan = await planFor(roots, env, paths, this.#caches(roots).folder);
    return withRestrictions({ ...plan, hidden: [...plan.hidden, ...(copyOf?.hidden ?? [])] }, await restrictions());
  }

  #confining(
    { backend, temporary, own }: Parts,
    program: Program,
    { cwd, plan, online }: Pick<Running, 'cwd' | 'plan' | 'online'>,
    given: Env,
  ): Confining {
    const folder = backend.temporaryAs(temporary);
    const kept = Object.entries(withGitSettings(given, plan.closed)).filter(([name]) => !WAYS_OUT.test(name));
    const env = {
      ...Object.fromEntries(kept),
      TMPDIR: folder,
      TMP: folder,
      TEMP: folder,
      // The user's own profile is hidden, and Chromium does not start without one.
      CHROME_CONFIG_HOME: join(folder, '.chrome'),
    };
    return { program, cwd, env, plan, temporary, own, online, standIns: new Map(), caches: new Map(), closedPorts: [] };
  }
}

async function findBackend(env: Env): Promise<Backend> {
  if (process.platform === 'linux') return Bubblewrap.find({ ...process.env, ...env });
  if (process.platform === 'darwin') return new Seatbelt();
  throw new Error(t('This system has no sandbox. On Windows, open the project in WSL 2 to get one.'));
}
