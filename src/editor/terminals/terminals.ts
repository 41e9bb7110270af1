import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Terminals, TerminalState } from '../../client/workbench.ts';
import type { ClientParams, ClientResult } from '../../protocol/client-methods.ts';
import { readMeta, type TerminalMeta } from '../../protocol/meta.ts';
import { CommandHost } from '../../workspace/commands/command-host.ts';
import { terminalProgram } from '../../system/process/shell.ts';
import { Pane } from './pane.ts';
import { terminalEnvironment, userShell } from './profile.ts';

const REPORT_MS = 200;
const TAIL_CHARS = 4000;

export interface TerminalHooks {
  /** The stored key, which no command may see. */
  apiKey(): PromiseLike<string | undefined>;
  onCommand(sessionId: string): Promise<void>;
}

/** ACP's `terminal/*` methods: processes that we own, shown in as few VS Code terminals as can hold them. */
export class EditorTerminals implements Terminals, vscode.Disposable {
  readonly #hooks: TerminalHooks;
  readonly #host = new CommandHost();
  readonly #changed = new vscode.EventEmitter<TerminalState>();
  /** Each pane, with the id of its last command. */
  readonly #panes = new Map<Pane, string | undefined>();

  constructor(hooks: TerminalHooks) {
    this.#hooks = hooks;
  }

  async create(request: acp.CreateTerminalRequest & { cwd: string }): Promise<acp.CreateTerminalResponse> {
    if (!vscode.workspace.isTrusted) throw new Error(t('Nothing runs in Restricted Mode. Trust this workspace first.'));
    const { sessionId, cwd, outputByteLimit } = request;
    const { commandLine: line, background = false } = readMeta<TerminalMeta>(request);
    const commandLine = line ?? [request.command, ...(request.args ?? [])].join(' ');
    const shell = await userShell();
    const program = terminalProgram(shell, request, line);
    const extra = Object.fromEntries((request.env ?? []).map(({ name, value }) => [name, value]));
    const env = await terminalEnvironment(shell, cwd, extra, await this.#hooks.apiKey());
    const noted = this.#hooks.onCommand(sessionId);

    const pane = this.#idlePane();
    pane.begin(commandLine, background);
    let fresh = false;
    const onData = (text: string): void => {
      fresh = true;
      pane.write(text);
    };
    const { terminalId, command } = await this.#host
      .create(sessionId, { program, cwd, env, outputByteLimit, onData })
      .catch((error: Error) => {
        pane.end(error);
        throw error;
      });
    pane.command = command;
    this.#panes.set(pane, terminalId);

    const report = (): void => {
      fresh = false;
      const tail = command.log.tail(TAIL_CHARS).text;
      this.#changed.fire({ sessionId, terminalId, commandLine, background, tail, exit: command.exit });
    };
    const reporting = setInterval(() => fresh && report(), REPORT_MS);
    report();
    void command.wait().then((exit) => {
      clearInterval(reporting);
      pane.end(exit);
      this.#closeSpares(pane);
      report();
    });
    await noted;
    return { terminalId };
  }

  async output({ sessionId, terminalId }: acp.TerminalOutputRequest): Promise<acp.TerminalOutputResponse> {
    return this.#host.get(sessionId, terminalId).output();
  }

  async page(params: ClientParams<'_glm/terminal/page'>): Promise<ClientResult<'_glm/terminal/page'>> {
    return this.#host.get(params.sessionId, params.terminalId).log.page(params.line, params.limit);
  }

  async waitForExit(
    request: acp.WaitForTerminalExitRequest,
    signal: AbortSignal,
  ): Promise<acp.WaitForTerminalExitResponse> {
    return this.#host.get(request.sessionId, request.terminalId).wait(signal);
  }

  async kill({ sessionId, terminalId }: acp.KillTerminalRequest): Promise<void> {
    return this.#host.get(sessionId, terminalId).kill();
  }

  release({ sessionId, terminalId }: acp.ReleaseTerminalRequest): Promise<void> {
    return this.#host.release(sessionId, terminalId);
  }

  reveal(terminalId: string): void {
    const open = this.#openPanes();
    const pane =
      open.find((each) => this.#panes.get(each) === terminalId) ?? open.find((each) => !each.busy) ?? open[0];
    if (pane) pane.terminal.show();
    else void vscode.window.showInformationMessage(t('The terminal of this command has been closed.'));
  }

  closeChat(sessionId: string): Promise<void> {
    return this.#host.closeSession(sessionId);
  }

  onChange(listener: (state: TerminalState) => void): () => void {
    const subscription = this.#changed.event(listener);
    return () => subscription.dispose();
  }

  dispose(): void {
    void this.#host.dispose();
    for (const pane of this.#panes.keys()) pane.dispose();
    this.#changed.dispose();
  }

  #openPanes(): Pane[] {
    for (const pane of this.#panes.keys()) if (pane.closed) this.#panes.delete(pane);
    return [...this.#panes.keys()];
  }

  #idlePane(): Pane {
    const idle = this.#openPanes().find((pane) => !pane.busy);
    if (idle) return idle;
    // Showing ours would hide a terminal that the user may be typing in.
    const unobtrusive = vscode.window.terminals.length === 0;
    const pane = new Pane();
    this.#panes.set(pane, undefined);
    if (unobtrusive) pane.terminal.show(true);
    return pane;
  }

  /** One idle terminal is enough, but the one that the user looks at stays. */
  #closeSpares(latest: Pane): void {
    for (const pane of this.#openPanes()) {
      if (pane !== latest && !pane.busy && pane.terminal !== vscode.window.activeTerminal) pane.dispose();
    }
  }
}
