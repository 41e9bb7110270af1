import * as vscode from 'vscode';
import { Emitter } from '../../system/emitter.ts';

const OUTPUT_CHARS = 4000;
const RESUMES = new Set(['continue', 'next', 'stepIn', 'stepOut', 'stepBack', 'reverseContinue', 'restart']);

/** The parts of a Debug Adapter Protocol message that we read. */
interface Message {
  type: string;
  command?: string;
  event?: string;
  success?: boolean;
  message?: string;
  body?: {
    reason?: string;
    text?: string;
    threadId?: number;
    allThreadsContinued?: boolean;
    category?: string;
    output?: string;
    exitCode?: number;
    error?: { format?: string };
  };
}

export interface Stop {
  session: vscode.DebugSession;
  threadId: number | undefined;
  reason: string;
  text?: string;
  /** The frame that the user had selected, in place of the top one. */
  frameId?: number;
}

/** One debugged program, as its adapters' messages tell of it. It has several sessions where the debugger starts children. */
export class Debuggee {
  readonly changed = new Emitter();
  readonly root: vscode.DebugSession;
  /** Oldest first, each with the number of `setBreakpoints` requests that it has answered. */
  readonly sessions = new Map<vscode.DebugSession, number>();
  ended = false;
  exitCode: number | undefined;
  /** Why it could not be launched. */
  failure: string | undefined;
  readonly #stops = new Map<vscode.DebugSession, Stop>();
  #output = '';
  #outputChars = 0;

  constructor(root: vscode.DebugSession) {
    this.root = root;
  }

  /** Where it is paused. */
  get stop(): Stop | undefined {
    return [...this.#stops.values()].at(-1);
  }

  /** The end of what it has printed since the last call. */
  takeOutput(): string {
    const dropped = this.#outputChars - this.#output.length;
    const output = (dropped > 0 ? `[${dropped} earlier characters are left out]\n` : '') + this.#output;
    this.#output = '';
    this.#outputChars = 0;
    return output.toWellFormed();
  }

  track(session: vscode.DebugSession): vscode.DebugAdapterTracker {
    this.sessions.set(session, 0);
    /** An adapter may refuse a step, and the program then is where it was. */
    let left: Stop | undefined;
    return {
      onWillReceiveMessage: ({ type, command = '' }: Message) => {
        if (type !== 'request' || !RESUMES.has(command)) return;
        left = this.#stops.get(session);
        this.#stops.delete(session);
      },
      onDidSendMessage: (message: Message) => {
        if (message.type === 'event') this.#onEvent(session, message);
        else if (message.type === 'response') this.#onResponse(session, message, left);
        this.changed.fire();
      },
    };
  }

  close(session: vscode.DebugSession): void {
    this.sessions.delete(session);
    this.#stops.delete(session);
    if (session.id === this.root.id) {
      this.ended = true;
      this.#stops.clear();
    }
    this.changed.fire();
  }

  #onEvent(session: vscode.DebugSession, { event, body }: Message): void {
    if (!body) return;
    if (event === 'stopped') {
      this.#stops.set(session, { session, threadId: body.threadId, reason: body.reason ?? 'pause', text: body.text });
    } else if (event === 'continued') {
      const isOurs = body.threadId === this.#stops.get(session)?.threadId;
      if (isOurs || body.allThreadsContinued) this.#stops.delete(session);
    } else if (event === 'exited') {
      this.exitCode = body.exitCode;
    } else if (event === 'output' && body.output && body.category !== 'telemetry') {
      this.#output = (this.#output + body.output).slice(-OUTPUT_CHARS);
      this.#outputChars += body.output.length;
    }
  }

  #onResponse(session: vscode.DebugSession, { command = '', success, message, body }: Message, left?: Stop): void {
    const answered = this.sessions.get(session);
    if (command === 'setBreakpoints' && answered !== undefined) this.sessions.set(session, answered + 1);
    if (success) return;
    if (RESUMES.has(command) && left) this.#stops.set(session, left);
    if (session === this.root && (command === 'launch' || command === 'attach'))
      this.failure = body?.error?.format ?? message ?? 'The debugger gave no reason.';
  }
}

/** Every program that is being debugged in this window, the user's too. VS Code tells of a stop only to one who listened from the start. */
export class Debuggees implements vscode.Disposable {
  readonly began = new Emitter<Debuggee>();
  readonly #byRoot = new Map<string, Debuggee>();
  readonly #subscriptions = vscode.Disposable.from(
    vscode.debug.registerDebugAdapterTrackerFactory('*', {
      createDebugAdapterTracker: (session) => (this.of(session) ?? this.#add(rootOf(session))).track(session),
    }),
    vscode.debug.onDidTerminateDebugSession((session) => {
      this.of(session)?.close(session);
      this.#byRoot.delete(session.id);
    }),
  );

  get all(): Debuggee[] {
    return [...this.#byRoot.values()];
  }

  of(session: vscode.DebugSession): Debuggee | undefined {
    return this.#byRoot.get(rootOf(session).id);
  }

  dispose(): void {
    this.#subscriptions.dispose();
  }

  #add(root: vscode.DebugSession): Debuggee {
    const debuggee = new Debuggee(root);
    this.#byRoot.set(root.id, debuggee);
    this.began.fire(debuggee);
    return debuggee;
  }
}

function rootOf(session: vscode.DebugSession): vscode.DebugSession {
  return session.parentSession ? rootOf(session.parentSession) : session;
}
