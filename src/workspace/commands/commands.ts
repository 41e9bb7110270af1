import { existsSync } from 'node:fs';
import type { Server } from '../../protocol/sandbox.ts';
import { Emitter } from '../../system/emitter.ts';
import { ColouredTail } from '../../system/process/coloured-tail.ts';
import type { Env, ExitStatus, Program } from '../../system/process/process-tree.ts';
import { shellProgram } from '../../system/process/shell.ts';
import { type Masking, secretMask } from '../../system/secret-values.ts';
import { environmentInCopy, twinOf, type Twins } from '../copies/relink.ts';
import type { Terminal } from '../ports.ts';
import { CommandHost } from './command-host.ts';
import type { Command } from './command.ts';

const REPORT_MS = 200;
/** The chat goes on beside a background command, so a control file that appears later may be its own, or the user's. */
const BACKGROUND_CHECK_MS = 1500;
const TAIL_CHARS = 4000;

/** A command as the sandbox would have it started. */
export interface Confined {
  program: Program;
  env: Env;
  /** Call it when the command has ended. It returns what to add to the output. */
  afterwards(): string;
  /** It has started. */
  attach(terminalId: string, command: Command, onServers: (servers: Server[]) => void): void;
}

export interface CommandRequest {
  /** A line for the user's shell, or a program and its arguments. */
  run: string | { command: string; args: string[] };
  cwd: string;
  env?: Record<string, string>;
  background?: boolean;
  /** Set where it runs in a copy of the project. It gets the variables that it would get there, made to lead here. */
  twins?: Twins;
  outputByteLimit?: number | null;
  /** Set where its pages must show no secret. */
  masking?: Pick<Masking, 'roots' | 'revealed'>;
  /** Unset, the command can do whatever the user can. */
  confine?(program: Program, cwd: string, env: Env): Promise<Confined>;
}

export interface CommandState {
  chatId: string;
  terminalId: string;
  commandLine: string;
  background: boolean;
  /** The last few thousand characters, cleaned. */
  tail: string;
  /** The same with its colours, where it has any. */
  coloured?: string;
  exit?: ExitStatus;
  /** The ports on which it listens, if it is confined. */
  servers: Server[];
}

/** The one place where a chat's command starts. */
export class Commands {
  /** Fires at the start, a few times a second while output comes, and at the exit. */
  readonly changed = new Emitter<CommandState>();
  readonly #terminal: Terminal;
  readonly #host = new CommandHost();

  constructor(terminal: Terminal) {
    this.#terminal = terminal;
  }

  /** Returns the id by which the other methods know the command. */
  async start(chatId: string, request: CommandRequest): Promise<string> {
    const { run, cwd, background = false, outputByteLimit } = request;
    const shell = await this.#terminal.shell();
    const program = typeof run === 'string' ? shellProgram(shell, run) : run;
    const commandLine = typeof run === 'string' ? run : [run.command, ...run.args].join(' ');
    const env = await this.environment(request);
    const mask = request.masking && secretMask({ ...request.masking, cwd, env });
    // A failure shows when a page is read, and so no secret does.
    mask?.catch(() => {});
    const confined = await request.confine?.(program, cwd, env);

    const view = this.#terminal.show?.(commandLine, background);
    const colours = new ColouredTail();
    let fresh = false;
    const onData = (text: string): void => {
      fresh = true;
      colours.write(text);
      view?.write(text);
    };
    const { terminalId, command } = await this.#host
      .create(chatId, {
        program,
        env,
        ...confined,
        cwd,
        outputByteLimit,
        onData,
        mask,
        afterwardsMs: background ? BACKGROUND_CHECK_MS : undefined,
      })
      .catch((error: Error) => {
        view?.end(error);
        throw error;
      });
    view?.attach(terminalId, command);

    let servers: Server[] = [];
    const report = (): void => {
      fresh = false;
      const tail = command.log.tail(TAIL_CHARS).text;
      const coloured = colours.read(4 * TAIL_CHARS);
      this.changed.fire({ chatId, terminalId, commandLine, background, tail, coloured, exit: command.exit, servers });
    };
    confined?.attach(terminalId, command, (now) => {
      servers = now;
      report();
    });
    const reporting = setInterval(() => fresh && report(), REPORT_MS);
    report();
    void command.wait().then((exit) => {
      clearInterval(reporting);
      view?.end(exit);
      report();
    });
    return terminalId;
  }

  async environment({ cwd, env = {}, twins }: Pick<CommandRequest, 'cwd' | 'env' | 'twins'>): Promise<Env> {
    const original = twins && twinOf(cwd, { source: twins.copy, copy: twins.source });
    const folder = original && existsSync(original) ? original : cwd;
    const users = await this.#terminal.environment(await this.#terminal.shell(), folder, env);
    return twins ? environmentInCopy(users, twins, cwd) : users;
  }

  get(chatId: string, terminalId: string): Command {
    return this.#host.get(chatId, terminalId);
  }

  /** Whether a command of the chat, or something that one left behind, still runs. */
  anyAlive(chatId: string): boolean {
    return this.#host.anyAlive(chatId);
  }

  release(chatId: string, terminalId: string): Promise<void> {
    return this.#host.release(chatId, terminalId);
  }

  /** Ends every process tree of a chat. */
  closeChat(chatId: string): Promise<void> {
    return this.#host.closeSession(chatId);
  }

  dispose(): Promise<void> {
    return this.#host.dispose();
  }
}
