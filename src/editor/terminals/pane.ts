import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { headOf, tailOf } from '../../system/text/cut.ts';
import type { Command } from '../../workspace/commands/command.ts';
import type { ExitStatus } from '../../system/process/process-tree.ts';

const NAME = 'GLM Agent';
const FLUSH_MS = 40;
/** The most that one flush draws. A faster command is shown in samples, so the window stays responsive. */
const FLUSH_CHARS = 64_000;
const CTRL_C = '\x03';
const dim = (text: string): string => `\x1b[0;2m${text}\x1b[0m`;

/** A VS Code terminal that shows one command after another. It takes no input but Ctrl+C. */
export class Pane implements vscode.Disposable {
  readonly terminal: vscode.Terminal;
  /** From `begin` to `end`. */
  busy = false;
  closed = false;
  command: Command | undefined;
  readonly #output = new vscode.EventEmitter<string>();
  readonly #name = new vscode.EventEmitter<string>();
  /** VS Code calls `close` only on a terminal that it has started, and one can be closed before that. */
  readonly #closing = vscode.window.onDidCloseTerminal((closed) => closed === this.terminal && this.#close());
  #title = NAME;
  #opened = false;
  #pending = '';
  #skipped = false;
  #atLineStart = true;
  #timer: NodeJS.Timeout | undefined;

  constructor() {
    this.terminal = vscode.window.createTerminal({
      name: NAME,
      iconPath: new vscode.ThemeIcon('sparkle'),
      isTransient: true,
      pty: {
        onDidWrite: this.#output.event,
        onDidChangeName: this.#name.event,
        open: () => {
          this.#opened = true;
          // Not at once: VS Code sets the first name after this returns, over any other.
          this.#flushSoon();
        },
        close: () => this.#close(),
        handleInput: (keys: string) => keys.includes(CTRL_C) && this.command?.interrupt(),
      },
    });
  }

  begin(commandLine: string, background: boolean): void {
    this.busy = true;
    const shown = commandLine.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
    this.#title = background ? `${NAME}: ${headOf(shown.replace(/\s+/g, ' '), 40)}` : NAME;
    this.write(`\x1b[1m$ ${shown}\x1b[0m\n`);
  }

  write(text: string): void {
    if (this.closed) return;
    this.#pending += text;
    this.#atLineStart = text.endsWith('\n');
    if (this.#pending.length > 2 * FLUSH_CHARS) {
      this.#pending = tailOf(this.#pending, FLUSH_CHARS);
      this.#skipped = true;
    }
    this.#flushSoon();
  }

  end(exit: ExitStatus | Error): void {
    this.busy = false;
    this.command = undefined;
    this.#title = NAME;
    this.write(`${this.#atLineStart ? '' : '\n'}${dim(describeExit(exit))}\n\n`);
  }

  dispose(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.#timer);
    for (const part of [this.terminal, this.#output, this.#name, this.#closing]) part.dispose();
  }

  #close(): void {
    if (this.closed) return;
    void this.command?.kill();
    this.dispose();
  }

  #flushSoon(): void {
    this.#timer ??= setTimeout(() => this.#flush(), FLUSH_MS);
  }

  #flush(): void {
    this.#timer = undefined;
    if (!this.#opened) return;
    if (this.#title !== this.terminal.name) this.#name.fire(this.#title);
    const gap = this.#skipped ? `\n${dim(t('… output skipped …'))}\n` : '';
    this.#output.fire((gap + this.#pending).replace(/\r?\n/g, '\r\n'));
    this.#pending = '';
    this.#skipped = false;
  }
}

function describeExit(exit: ExitStatus | Error): string {
  if (exit instanceof Error) return exit.message;
  return exit.exitCode === null ? t('Stopped ({0})', exit.signal ?? '') : t('Exit code {0}', exit.exitCode);
}
