import { stripVTControlCharacters } from 'node:util';
import * as vscode from 'vscode';
import type { DebugCall, DebugOutcome } from '../../protocol/debug.ts';
import { within } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { ask } from './adapter.ts';
import type { AgentBreakpoints } from './breakpoints.ts';
import type { Debuggee, Stop } from './debuggees.ts';
import { evaluate, reportStop, threadOf } from './stop-report.ts';

/** Well inside the minute that MCP clients give a call. */
const STOP_SECONDS = 20;
const BREAKPOINTS_MS = 3000;
const END_MS = 2000;
const NODE_CHATTER = /^(Debugger attached\.|Waiting for the debugger to disconnect\.\.\.)\r?\n/gm;
const REQUESTS = { continue: 'continue', step_over: 'next', step_into: 'stepIn', step_out: 'stepOut' };

/** Moves one program for an agent, and tells what came of it. */
export class Driver {
  readonly debuggee: Debuggee;
  readonly #breakpoints: AgentBreakpoints;
  /** The last stop that the agent was told of. */
  #told: Stop | undefined;

  constructor(debuggee: Debuggee, breakpoints: AgentBreakpoints, told?: Stop) {
    this.debuggee = debuggee;
    this.#breakpoints = breakpoints;
    this.#told = told;
  }

  async act(call: DebugCall, signal: AbortSignal): Promise<DebugOutcome> {
    const { action, roots, breakpoints, expression = '' } = call;
    if (breakpoints && !this.debuggee.ended) await this.#setBreakpoints(breakpoints, signal);
    const { stop, ended } = this.debuggee;
    if (ended) return this.report(roots, signal);
    if (action === 'evaluate') return this.#evaluate(expression, roots);
    if (action === 'pause' && !stop) {
      const session = this.#newestSession;
      await ask(session, 'pause', { threadId: await threadOf(session, undefined) });
    } else if (action in REQUESTS) {
      if (!stop && action !== 'continue') throw new Error('The program is running. Use continue to wait, or pause.');
      // It has stopped by itself or the user has moved it. To go on would skip a stop that the agent never saw.
      if (stop && stop !== this.#told)
        return this.report(roots, signal, `It stopped since your last call, so ${action} was not done.`);
      if (stop) {
        const threadId = await threadOf(stop.session, stop.threadId);
        await ask(stop.session, REQUESTS[action as keyof typeof REQUESTS], { threadId }).catch((error: unknown) => {
          // A program that runs to its end may take the answer with it.
          if (this.debuggee.stop === stop) throw error;
        });
      }
    }
    return this.report(roots, signal);
  }

  /** Waits for a stop or the end. */
  async report(roots: string[], signal: AbortSignal, note = ''): Promise<DebugOutcome> {
    const { debuggee } = this;
    await until(debuggee, () => debuggee.ended || debuggee.stop !== undefined, STOP_SECONDS * 1000, signal);
    const { stop } = debuggee;
    if (stop) {
      const isUsersBreakpoint = (path: string, line: number): boolean => this.#breakpoints.isUsers(path, line);
      const text = await reportStop(stop, { roots, isUsersBreakpoint }).catch(
        (error: unknown) => `Paused (${stop.reason}), but the stack could not be read: ${errorText(error)}`,
      );
      this.#told = stop;
      return this.#outcome('paused', note, text);
    }
    if (!debuggee.ended) {
      const text = `Still running after ${STOP_SECONDS} seconds. Use continue to wait more, pause, or stop.`;
      return this.#outcome('running', text);
    }
    const code = debuggee.exitCode === undefined ? '' : ` with exit code ${debuggee.exitCode}`;
    return this.#outcome(
      'ended',
      `The program ended${code}${this.#told ? '' : ', and never stopped at a breakpoint'}.`,
    );
  }

  /** VS Code first asks a program to end, and the second time forces it. */
  async end(): Promise<DebugOutcome> {
    const { debuggee } = this;
    for (let tries = 0; tries < 2 && !debuggee.ended; tries++) {
      vscode.debug.stopDebugging(debuggee.root).then(undefined, () => {});
      await until(debuggee, () => debuggee.ended, END_MS);
    }
    return debuggee.ended
      ? this.#outcome('ended', 'The debug session has ended.')
      : this.#outcome('running', 'The debugger was told to end, and has not yet. The user can stop it in the editor.');
  }

  get #newestSession(): vscode.DebugSession {
    return [...this.debuggee.sessions.keys()].at(-1) ?? this.debuggee.root;
  }

  async #evaluate(expression: string, roots: string[]): Promise<DebugOutcome> {
    const { stop } = this.debuggee;
    const value = await evaluate(stop?.session ?? this.#newestSession, stop, expression);
    if (!stop) return this.#outcome('running', value);
    if (stop === this.#told) return this.#outcome('paused', value);
    this.#told = stop;
    return this.#outcome('paused', value, 'That was at a new stop:', await reportStop(stop, { roots }));
  }

  /** The adapter must have them before the program moves. */
  async #setBreakpoints(breakpoints: NonNullable<DebugCall['breakpoints']>, signal: AbortSignal): Promise<void> {
    const { sessions } = this.debuggee;
    const session = this.debuggee.stop?.session ?? this.#newestSession;
    const before = sessions.get(session) ?? 0;
    const requests = await this.#breakpoints.replace(breakpoints);
    await until(this.debuggee, () => (sessions.get(session) ?? Infinity) >= before + requests, BREAKPOINTS_MS, signal);
  }

  #outcome(state: DebugOutcome['state'], ...parts: string[]): DebugOutcome {
    const output = stripVTControlCharacters(this.debuggee.takeOutput()).replace(NODE_CHATTER, '').trim();
    return { state, text: [...parts, output && `Output:\n${output}`].filter(Boolean).join('\n') };
  }
}

/** Settles when the condition holds, or the time is up. */
export async function until(debuggee: Debuggee, holds: () => boolean, ms: number, signal?: AbortSignal): Promise<void> {
  let unsubscribe = (): void => {};
  const held = new Promise<void>((resolve) => {
    const check = (): void => {
      if (holds()) resolve();
    };
    unsubscribe = debuggee.changed.on(check);
    check();
  });
  await within(ms, held, signal).finally(unsubscribe);
}
