import { readFile, stat } from 'node:fs/promises';
import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Debugger } from '../../client/workbench.ts';
import type { DebugCall, DebugOutcome, DebugPlan } from '../../protocol/debug.ts';
import { abortable } from '../../system/abort.ts';
import { Emitter } from '../../system/emitter.ts';
import { errorText } from '../../system/errors.ts';
import { shortName } from '../../system/paths.ts';
import { Serial } from '../../system/serial.ts';
import { debugTitle } from '../../workspace/editor-tools/debug-call.ts';
import { findDocument } from '../files/documents.ts';
import { workspaceRoots } from '../files/folders.ts';
import { AgentBreakpoints } from './breakpoints.ts';
import type { Debuggee, Debuggees, Stop } from './debuggees.ts';
import { Driver } from './driver.ts';
import { planLaunch, withEnvironment } from './launch.ts';
import { startDebuggee } from './start.ts';
import { MAX_SOURCE_BYTES, reportStop } from './stop-report.ts';

/** A chat's hold on the debugger. */
interface Hold {
  chatId: string;
  /** Unset while the program starts. */
  driver?: Driver;
  /** The user started the program, so we never end it. */
  isUsers: boolean;
  released: AbortController;
}

/** VS Code's debugger, for one chat at a time, since breakpoints belong to the whole window. */
export class EditorDebugger implements Debugger, vscode.Disposable {
  /** A program that a chat holds has reached a breakpoint. */
  readonly broke = new Emitter();
  readonly #debuggees: Debuggees;
  readonly #breakpoints: AgentBreakpoints;
  readonly #keys: () => Promise<string[]>;
  readonly #calls = new Serial();
  #hold: Hold | undefined;
  #ending: Promise<unknown> = Promise.resolve();
  /** The user's own program, once they have attached it to a message. */
  #lent: Driver | undefined;

  constructor(debuggees: Debuggees, state: vscode.Memento, keys: () => Promise<string[]>) {
    this.#debuggees = debuggees;
    this.#breakpoints = new AgentBreakpoints(state);
    this.#keys = keys;
  }

  async plan(chatId: string, call: DebugCall): Promise<DebugPlan> {
    if (call.action === 'stop') return { call };
    this.#checkFree(chatId);
    await checkBreakpoints(call);
    const { action, breakpoints = [], roots, expression } = call;
    const unseen = breakpoints.filter((each) => action === 'start' || !this.#breakpoints.has(each));
    const conditions = unseen.flatMap(({ path, line, condition }) =>
      condition ? `${shortName(roots, path)}:${line} if ${condition}` : [],
    );
    const unconfined = t('This runs in the debugger, outside any sandbox. Undo covers only the workspace.');
    if (action === 'start') {
      const { launch, code } = await planLaunch(call);
      return { call, launch, code: [code, ...conditions].join('\n'), warning: unconfined };
    }
    const driver = this.#driverOf(chatId);
    const isUsers = driver === this.#lent || this.#hold?.isUsers === true;
    const code =
      [expression ?? (isUsers ? debugTitle(call) : ''), ...conditions].filter(Boolean).join('\n') || undefined;
    const { id, name } = driver.debuggee.root;
    const warning = isUsers ? t('This acts on your own debug session, {0}.', name) : unconfined;
    return { call, target: id, code, warning };
  }

  async run(chatId: string, plan: DebugPlan, signal: AbortSignal): Promise<DebugOutcome> {
    const keys = await this.#keys();
    try {
      const outcome = await this.#calls.run(() => this.#run(chatId, plan, keys, signal));
      return { ...outcome, text: hide(keys, outcome.text) };
    } catch (error) {
      // Whoever watches the project is to see all that the program wrote before it died.
      await this.#ending;
      if (!signal.aborted) throw new Error(hide(keys, errorText(error)));
      await this.release(chatId);
      return { state: 'ended', text: 'The user stopped the turn, so you no longer have this debug session.' };
    }
  }

  isRunning(chatId: string): boolean {
    const debuggee = this.#hold?.chatId === chatId && !this.#hold.isUsers ? this.#hold.driver?.debuggee : undefined;
    return debuggee !== undefined && !debuggee.ended && !debuggee.stop;
  }

  async release(chatId: string): Promise<void> {
    if (this.#hold?.chatId === chatId) this.#ending = this.#letGo();
    await this.#ending;
  }

  async describeUsersStop(): Promise<string> {
    const item = vscode.debug.activeStackItem;
    const selected = item && this.#debuggees.of(item.session);
    const debuggee = selected?.stop ? selected : this.#debuggees.all.find(({ stop }) => stop);
    const stop = debuggee?.stop;
    if (!debuggee || !stop) throw new Error(t('No program is paused in the debugger. Run one to a breakpoint first.'));
    if (item instanceof vscode.DebugStackFrame && item.session.id === stop.session.id)
      Object.assign(stop, { threadId: item.threadId, frameId: item.frameId });
    const report = await reportStop(stop, { roots: workspaceRoots() });
    const driver = new Driver(debuggee, this.#breakpoints, stop);
    if (this.#hold?.isUsers && this.#hold.driver?.debuggee !== debuggee) await this.#letGo();
    if (this.#hold?.driver?.debuggee === debuggee) this.#hold.driver = driver;
    else this.#lent = driver;
    const heading = `The debug session "${debuggee.root.name}". While it lasts, the debug tool can evaluate and step in it.`;
    return hide(await this.#keys(), `${heading}\n${report}`);
  }

  dispose(): void {
    void this.#letGo();
  }

  async #run(chatId: string, plan: DebugPlan, keys: string[], stopped: AbortSignal): Promise<DebugOutcome> {
    stopped.throwIfAborted();
    const { call, launch, target } = plan;
    if (call.action === 'stop') {
      const ended = this.#hold?.chatId === chatId ? await this.#letGo() : undefined;
      return (
        ended ?? { state: 'ended', text: "No program of yours is being debugged. The user's own stay as they are." }
      );
    }
    if (!vscode.workspace.isTrusted) throw new Error(t('Nothing runs in Restricted Mode. Trust this workspace first.'));
    this.#checkFree(chatId);
    if (launch) return this.#start(chatId, call, launch, keys, stopped);

    const driver = this.#driverOf(chatId);
    if (driver.debuggee.root.id !== target) throw new Error('Not run: that debug session has ended.');
    if (this.#hold?.driver !== driver) this.#follow(this.#take(chatId, true), driver);
    const signal = AbortSignal.any([stopped, this.#hold!.released.signal]);
    return abortable(driver.act(call, signal), signal);
  }

  async #start(
    chatId: string,
    call: DebugCall,
    launch: NonNullable<DebugPlan['launch']>,
    keys: string[],
    stopped: AbortSignal,
  ): Promise<DebugOutcome> {
    await Promise.all([this.#ending, this.#letGo()]);
    const hold = this.#take(chatId, false);
    const signal = AbortSignal.any([stopped, hold.released.signal]);
    try {
      const configuration = await withEnvironment(launch, call.program !== undefined, keys);
      signal.throwIfAborted();
      await this.#breakpoints.replace(call.breakpoints ?? []);
      signal.throwIfAborted();
      const driver = new Driver(
        await startDebuggee(this.#debuggees, launch.folder, configuration, signal),
        this.#breakpoints,
      );
      this.#follow(hold, driver);
      return await abortable(driver.report(call.roots, signal), signal).then((outcome) =>
        withUnsavedNote(outcome, call),
      );
    } catch (error) {
      if (this.#hold === hold) this.#ending = this.#letGo();
      throw error;
    }
  }

  #take(chatId: string, isUsers: boolean): Hold {
    this.#hold = { chatId, isUsers, released: new AbortController() };
    return this.#hold;
  }

  /** However the program ends, our breakpoints go with it. */
  #follow(hold: Hold, driver: Driver): void {
    const { debuggee } = driver;
    hold.driver = driver;
    let known: Stop | undefined = hold.isUsers ? debuggee.stop : undefined;
    const onChange = (): void => {
      if (debuggee.ended && this.#hold === hold) this.#breakpoints.clear();
      if (debuggee.stop !== known && debuggee.stop?.reason === 'breakpoint') this.broke.fire();
      known = debuggee.stop;
    };
    hold.released.signal.addEventListener('abort', debuggee.changed.on(onChange));
    onChange();
  }

  async #letGo(): Promise<DebugOutcome | undefined> {
    const hold = this.#hold;
    if (!hold) return undefined;
    this.#hold = undefined;
    hold.released.abort(new Error('The debug session was stopped.'));
    this.#breakpoints.clear();
    return hold.isUsers ? undefined : hold.driver?.end();
  }

  /** The chat's own program comes first. One that has ended is kept, so that the chat hears how. */
  #driverOf(chatId: string): Driver {
    const own = this.#hold?.chatId === chatId ? this.#hold.driver : undefined;
    const driver = [own, this.#lent].find((each) => isAlive(each?.debuggee)) ?? own;
    if (driver) return driver;
    throw new Error('No program is being debugged. Use start. The user can attach a session of their own with @debug.');
  }

  #checkFree(chatId: string): void {
    const hold = this.#hold;
    if (!hold || hold.chatId === chatId || (hold.driver && !isAlive(hold.driver.debuggee))) return;
    throw new Error('Another chat is using the debugger. Ask the user to end its debug session, or work without it.');
  }
}

function isAlive(debuggee: Debuggee | undefined): boolean {
  return debuggee !== undefined && !debuggee.ended;
}

async function checkBreakpoints({ breakpoints = [], roots }: DebugCall): Promise<void> {
  for (const { path, line } of breakpoints) {
    const name = shortName(roots, path);
    const info = await stat(path).catch(() => undefined);
    if (!info?.isFile()) throw new Error(`There is no file ${name} to set a breakpoint in.`);
    if (info.size > MAX_SOURCE_BYTES) continue;
    const lines = (await readFile(path, 'latin1')).trimEnd().split('\n').length;
    if (line > lines) throw new Error(`${name} has no code on line ${line} or after it.`);
  }
}

/** The agent reads a buffer, and the debugger runs the file. */
function withUnsavedNote(outcome: DebugOutcome, { program, breakpoints = [], roots }: DebugCall): DebugOutcome {
  const paths = new Set([program ?? [], breakpoints.map(({ path }) => path)].flat());
  const names = [...paths].filter((path) => findDocument(path)?.isDirty).map((path) => shortName(roots, path));
  if (names.length === 0) return outcome;
  return {
    ...outcome,
    text: `${outcome.text}\nThe user has unsaved changes in ${names.join(', ')}, which did not run.`,
  };
}

/** A program can still come by a key, such as from a terminal's environment. Short ones are a local model's placeholders. */
function hide(keys: string[], text: string): string {
  return keys.filter((key) => key.length >= 8).reduce((rest, key) => rest.replaceAll(key, '***'), text);
}
