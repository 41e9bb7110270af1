import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { describeError } from '../../client/acp/errors.ts';
import type { Traffic } from '../../client/acp/traffic.ts';
import { withoutLinks } from './notifications.ts';

/** Where the chat's errors and diagnostics go. Everything is masked on the way. */
export class Outputs implements vscode.Disposable {
  readonly log = vscode.window.createOutputChannel('GLM Agent', { log: true });
  readonly #traffic: Traffic;
  #trafficChannel: vscode.OutputChannel | undefined;
  #unsubscribe: (() => void) | undefined;

  constructor(traffic: Traffic) {
    this.#traffic = traffic;
  }

  report(error: unknown): void {
    const text = this.#traffic.mask(describeError(error));
    this.log.error(text);
    void vscode.window.showErrorMessage(withoutLinks(text));
  }

  show(text: string): void {
    this.log.info(this.#traffic.mask(text));
    this.log.show(true);
  }

  /** VS Code keeps an output channel on disk, so the traffic reaches one only once the user asks to see it. */
  showTraffic(): void {
    if (!this.#trafficChannel) {
      const channel = vscode.window.createOutputChannel(t('GLM Agent: ACP traffic'));
      channel.append(this.#traffic.lines.map((line) => `${line}\n`).join(''));
      this.#unsubscribe = this.#traffic.added.on((line) => channel.appendLine(line));
      this.#trafficChannel = channel;
    }
    this.#trafficChannel.show(true);
  }

  dispose(): void {
    this.#unsubscribe?.();
    this.#trafficChannel?.dispose();
    this.log.dispose();
  }
}
