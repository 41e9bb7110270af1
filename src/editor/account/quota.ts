import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chats } from '../../client/chat/chats.ts';
import { Emitter } from '../../system/emitter.ts';
import type { QuotaWindow } from '../../protocol/agent-methods.ts';
import { FIRST_CONNECTION, readModelChoice } from '../../protocol/connections.ts';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import { windowName } from '../../protocol/reports.ts';

const LOW_PERCENT = 90;
const CHECK_EVERY_MS = 60_000;

/** The Coding Plan's use. It is asked for after turns and on request, never on a timer. */
export class Quota implements vscode.Disposable {
  readonly changed = new Emitter();
  readonly dispose: () => void;
  readonly #chats: Chats;
  readonly #warned = new Set<QuotaWindow['period']>();
  #windows: QuotaWindow[] = [];
  #checkedAt = 0;
  /** The one that was last asked about. */
  #connection = '';

  constructor(chats: Chats) {
    this.#chats = chats;
    this.dispose = chats.turnEnded.on((chat) => {
      if (chat.address.agentId !== BUILT_IN_AGENT) return;
      const { connection = FIRST_CONNECTION } = readModelChoice(chat.view.controls.find('model')?.value ?? '');
      if (connection === this.#connection && Date.now() - this.#checkedAt <= CHECK_EVERY_MS) return;
      void this.#check(connection).then(() => this.#warn());
    });
  }

  get lines(): string[] {
    return this.#current.map(describe);
  }

  get isLow(): boolean {
    return this.#current.some(isLow);
  }

  async show(connection: string): Promise<void> {
    await this.#check(connection);
    void vscode.window.showInformationMessage(
      this.lines.join(' · ') || t('The service reports no plan usage for this key.'),
    );
  }

  get #current(): QuotaWindow[] {
    return this.#windows.filter(({ resetsAt = Infinity }) => resetsAt > Date.now());
  }

  async #check(connection: string): Promise<void> {
    this.#connection = connection;
    this.#checkedAt = Date.now();
    // The endpoint is undocumented, so its failure is no news.
    this.#windows = await this.#chats
      .link(BUILT_IN_AGENT)
      .request('_glm/quota', { connection })
      .then(
        ({ windows }) => windows,
        () => [],
      );
    this.changed.fire();
  }

  #warn(): void {
    for (const window of this.#current) {
      if (!isLow(window)) this.#warned.delete(window.period);
      else if (!this.#warned.has(window.period)) {
        this.#warned.add(window.period);
        void vscode.window.showWarningMessage(t('Your Coding Plan is running low. {0}', describe(window)));
      }
    }
  }
}

function isLow({ percentUsed }: QuotaWindow): boolean {
  return percentUsed >= LOW_PERCENT;
}

function describe(window: QuotaWindow): string {
  const { percentUsed, resetsAt } = window;
  const name = windowName(window);
  const percent = Math.round(percentUsed);
  if (!resetsAt) return t('{0}: {1}% used', name, percent);
  const time = new Date(resetsAt).toLocaleString(vscode.env.language, {
    month: 'short',
    day: 'numeric',
    hour: 'numeric',
    minute: '2-digit',
  });
  return t('{0}: {1}% used, resets {2}', name, percent, time);
}
