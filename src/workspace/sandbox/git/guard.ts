import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { delimiter, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import * as z from 'zod';
import type { Blocked } from '../../../protocol/sandbox.ts';
import { errorText } from '../../../system/errors.ts';
import { isInside } from '../../../system/paths.ts';
import { findProgram } from '../../../system/process/find-program.ts';
import { type Env, ProcessTree } from '../../../system/process/process-tree.ts';
import type { Backend, Confining } from '../backend.ts';
import { COMMAND_ID } from '../network/local-ports.ts';
import { Connections } from '../network/sockets.ts';
import { limitsOn, type Plan, planFor, withUnlocked } from '../plan.ts';
import type { Requests } from '../requests.ts';
import type { Running, RunningCommands } from '../running.ts';
import { changesOf, CONFIG, type Git, GUARDED_COMMANDS, takesOthersStash } from './changes.ts';
import { BIN, GO_ON, REAL_GIT, SOCKET, writeShim } from './shim.ts';

const MAX_CALL_BYTES = 4_000_000;
const callSchema = z.object({ args: z.array(z.string()), cwd: z.string(), env: z.record(z.string(), z.string()) });

type Output = (stream: 'stdout' | 'stderr', bytes: Buffer) => void;

/** One call of `git` in a confined command. */
interface Call extends z.infer<typeof callSchema> {
  running: Running;
  confining: Confining;
  output: Output;
  /** Aborts when the caller has gone. */
  signal: AbortSignal;
}

export interface GuardOptions {
  env: Env;
  backend: Backend;
  requests: Requests;
  commands: RunningCommands;
  own: string;
}

/**
 * Git takes a file that it cannot write for a warning, and goes on. So a checkout, merge, rebase or stash first comes
 * here. If it would meet a read-only path, it waits for the user, and then runs with that path writable, or not at all.
 * All that this runs is confined: the repository, the arguments and the variables are the command's.
 */
export class GitGuard {
  readonly #options: GuardOptions;
  readonly #confinings = new WeakMap<Running, Confining>();
  readonly #connections = new Connections();
  #server: Promise<Server> | undefined;

  constructor(options: GuardOptions) {
    this.#options = options;
  }

  /** Returns the variables with which the command's `git` is the guarded one. */
  async guard(running: Running, confining: Confining): Promise<Env> {
    const { backend, own } = this.#options;
    const { env } = confining;
    const git = await findProgram('git', env);
    if (!git) return env;
    await (this.#server ??= this.#listen());
    this.#confinings.set(running, confining);
    return { ...env, [REAL_GIT]: git, PATH: [join(backend.ownAs(own), BIN), env.PATH].join(delimiter) };
  }

  async close(): Promise<void> {
    this.#connections.close();
    (await this.#server?.catch(() => undefined))?.close();
  }

  async #listen(): Promise<Server> {
    const { backend, own } = this.#options;
    mkdirSync(join(own, BIN));
    writeShim(own, backend.ownAs(own), GUARDED_COMMANDS);
    const server = createServer((socket) => this.#serve(this.#connections.add(socket)));
    await once(server.listen(join(own, SOCKET)), 'listening');
    return server.unref();
  }

  #serve(socket: Socket): void {
    const gone = new AbortController();
    const output: Output = (stream, bytes) =>
      socket.write(`${JSON.stringify({ stream, data: bytes.toString('base64') })}\n`);
    const answer = async (line: string): Promise<number> => {
      const call = callSchema.parse(JSON.parse(line));
      const { commands } = this.#options;
      const named = commands.find(call.env[COMMAND_ID]);
      const running = named?.alive ? named : commands.newestOffline;
      const confining = running && this.#confinings.get(running);
      return confining ? this.#decide({ ...call, running, confining, output, signal: gone.signal }) : GO_ON;
    };
    socket.on('close', () => gone.abort()).on('data', () => socket.bytesRead > MAX_CALL_BYTES && socket.destroy());
    createInterface({ input: socket })
      .on('error', () => {})
      .once('line', (line) => {
        void answer(line)
          .catch((error: unknown) => {
            output('stderr', Buffer.from(`[Sandbox: Git did not begin. ${errorText(error)}]\n`));
            return 1;
          })
          .then((exitCode) => socket.end(`${JSON.stringify({ exitCode })}\n`));
      });
  }

  /** Returns the exit code. What it throws is the reason why Git did not begin. */
  async #decide(call: Call): Promise<number> {
    const { args, running, output } = call;
    const { plan } = running;
    let start = 0;
    while (args[start]?.startsWith('-'))
      start += /^(-[Cc]|--(git-dir|work-tree|namespace))$/.test(args[start]!) ? 2 : 1;
    const git: Git = async (...words) => {
      const chunks: Buffer[] = [];
      const keep: Output = (stream, bytes) => stream === 'stdout' && chunks.push(bytes);
      const exitCode = await this.#run(call, [...args.slice(0, start), ...words], plan, keep);
      return exitCode === 0 ? Buffer.concat(chunks).toString() : undefined;
    };
    const places = await git('rev-parse', '--path-format=absolute', '--show-toplevel', '--git-dir', '--git-common-dir');
    const [top, own, common = ''] = places?.split('\n') ?? [];
    const isProjects = top && plan.repositories.includes(top);
    if (!isProjects) return GO_ON;

    const words = await withoutAlias(git, args.slice(start));
    if (own !== common && (await takesOthersStash(git, words)))
      throw new Error(
        "All work trees share one stash, and that entry was made on another branch, so it is the user's. If `git stash` had nothing to save, there is nothing to pop.",
      );
    const changed = await changesOf(git, words);
    const paths = changed.map((name) => (name === CONFIG ? join(common, 'config') : resolve(top, name)));
    const blocked = [
      ...new Map(paths.flatMap((path) => limitsOn(plan, path)).map((each) => [each.path, each])).values(),
    ];
    if (blocked.length === 0) return GO_ON;

    const line = ['git', ...args].map((word) => (/^[\w@%+=:,./^~{}-]+$/.test(word) ? word : JSON.stringify(word)));
    const refusal = await this.#options.requests.ask(
      { kind: 'git', line: line.join(' '), paths: blocked },
      running.terminalId,
    );
    if (refusal !== undefined) throw new Error(`Nothing was changed. ${refusal}`);
    this.#options.commands.accept(blocked.map(({ path }) => path));
    return this.#run(call, args, await this.#widen(call, top, blocked), output);
  }

  async #widen({ running: { plan } }: Call, top: string, blocked: Blocked[]): Promise<Plan> {
    const paths = blocked.map(({ path }) => path);
    if (!blocked.some(({ why }) => why === 'outside')) return withUnlocked(plan, paths);
    const around = await planFor([top], this.#options.env, []);
    const guarded = around.guarded.filter(({ path }) => !plan.roots.some((root) => isInside(root, path)));
    const whole = {
      ...plan,
      writable: [top, ...plan.writable.filter((path) => !plan.roots.includes(path) || !isInside(top, path))],
      guarded: [...plan.guarded, ...guarded.filter(({ path }) => !paths.some((each) => isInside(path, each)))],
    };
    return withUnlocked(whole, paths);
  }

  async #run({ cwd, env, confining, signal }: Call, args: string[], plan: Plan, output: Output): Promise<number> {
    // The wrappers are not confined yet, so the caller's own variables are set only behind them.
    const changed = Object.entries(env).filter(([name, value]) => /^\w+$/.test(name) && confining.env[name] !== value);
    const variables = changed.map(([name, value]) => `${name}=${value}`);
    const program = { command: '/usr/bin/env', args: [...variables, confining.env[REAL_GIT]!, '-C', cwd, ...args] };
    const wrapped = await this.#options.backend.wrap({ ...confining, program, plan, cwd: '/' });
    signal.throwIfAborted();
    const tree = await ProcessTree.start(
      wrapped,
      { cwd: '/', env: confining.env, stdio: ['ignore', 'pipe', 'pipe'] },
      (child) => {
        for (const stream of ['stdout', 'stderr'] as const)
          child[stream]!.on('data', (bytes: Buffer) => output(stream, bytes));
      },
    );
    const stop = (): void => void tree.kill();
    signal.addEventListener('abort', stop);
    if (signal.aborted) stop();
    const { exitCode } = await tree.drained([tree.child.stdout!, tree.child.stderr!]);
    signal.removeEventListener('abort', stop);
    return exitCode ?? 1;
  }
}

async function withoutAlias(git: Git, [verb = '', ...args]: string[]): Promise<string[]> {
  const alias = GUARDED_COMMANDS.includes(verb) ? undefined : await git('config', '--get', `alias.${verb}`);
  return [...(alias?.trim().split(/\s+/) ?? [verb]), ...args];
}
