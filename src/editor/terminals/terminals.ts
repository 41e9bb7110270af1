import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Env } from '../../system/process/process-tree.ts';
import type { Shell } from '../../system/process/shell.ts';
import { profileSkipped } from '../../system/process/skipped-profile.ts';
import type { CommandView, Terminal } from '../../workspace/ports.ts';
import { Pane } from './pane.ts';
import { terminalEnvironment, userShell } from './profile.ts';

/** The user's terminal profile, and as few VS Code terminals as can show the commands that run. Only the user opens one. */
export class EditorTerminals implements Terminal, vscode.Disposable {
  readonly #keys: () => Promise<string[]>;
  /** Each pane, with the id of its last command. */
  readonly #panes = new Map<Pane, string | undefined>();
  readonly #stopWarning = profileSkipped.on((text) => void vscode.window.showWarningMessage(text));

  /** `keys` gives the stored keys, which no command may see. */
  constructor(keys: () => Promise<string[]>) {
    this.#keys = keys;
  }

  shell(): Promise<Shell> {
    return userShell();
  }

  async environment(shell: Shell, cwd: string, extra: Record<string, string>): Promise<Env> {
    return terminalEnvironment(shell, cwd, extra, await this.#keys());
  }

  show(commandLine: string, background: boolean): CommandView {
    const pane = this.#idlePane();
    pane.begin(commandLine, background);
    return {
      write: (text) => pane.write(text),
      attach: (terminalId, command) => {
        pane.command = command;
        this.#panes.set(pane, terminalId);
      },
      end: (exit) => {
        pane.end(exit);
        this.#closeSpares(pane);
      },
    };
  }

  reveal(terminalId: string): void {
    const open = this.#openPanes();
    const pane =
      open.find((each) => this.#panes.get(each) === terminalId) ?? open.find((each) => !each.busy) ?? open[0];
    if (pane) pane.terminal.show();
    else void vscode.window.showInformationMessage(t('The terminal of this command has been closed.'));
  }

  dispose(): void {
    this.#stopWarning();
    for (const pane of this.#panes.keys()) pane.dispose();
  }

  #openPanes(): Pane[] {
    for (const pane of this.#panes.keys()) if (pane.closed) this.#panes.delete(pane);
    return [...this.#panes.keys()];
  }

  #idlePane(): Pane {
    const idle = this.#openPanes().find((pane) => !pane.busy);
    if (idle) return idle;
    const pane = new Pane();
    this.#panes.set(pane, undefined);
    return pane;
  }

  /** One idle terminal is enough, but the one that the user looks at stays. */
  #closeSpares(latest: Pane): void {
    for (const pane of this.#openPanes()) {
      if (pane !== latest && !pane.busy && pane.terminal !== vscode.window.activeTerminal) pane.dispose();
    }
  }
}
