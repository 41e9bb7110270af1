import type { Chat } from '../../client/chat/chat.ts';
import type { Mode } from '../../protocol/modes.ts';
import type { Approval } from '../../protocol/panel-state.ts';

export interface Refusal {
  kind: Approval['kind'];
  title: string;
  warning?: string;
  /** The strictest mode in which it would not have asked. */
  allowedIn?: Mode;
  /** What `--allow-host` would have to name. */
  host?: string;
}

/** Turns down every request of a chat, and leaves every question unanswered. */
export class Refusals {
  readonly #chat: Chat;
  readonly #refused = new Map<string, Refusal>();

  constructor(chat: Chat) {
    this.#chat = chat;
    // Not at once: the request that has just arrived is still being set up.
    chat.changed.on(() => queueMicrotask(() => this.#refuseAll()));
  }

  /** Each once. */
  async list(): Promise<Refusal[]> {
    const refusals = [...this.#refused.values()];
    if (!refusals.some(({ allowedIn }) => allowedIn === 'auto')) return refusals;
    if ((await this.#chat.project?.workspace.sandboxStatus())?.works) return refusals;
    // With no sandbox, commands ask in auto mode too.
    return refusals.map((each) => (each.allowedIn === 'auto' ? { ...each, allowedIn: 'bypass_permissions' } : each));
  }

  #refuseAll(): void {
    const { approvals } = this.#chat;
    for (const { id, kind, title, body = title, warning, allowedIn, host } of approvals.list) {
      const refusal = {
        kind,
        title: kind === 'command' || kind === 'question' ? body : title,
        warning,
        allowedIn,
        host,
      };
      this.#refused.set(JSON.stringify(refusal), refusal);
      approvals.decide(id, undefined, undefined);
    }
    approvals.forms.cancelAll();
  }
}
