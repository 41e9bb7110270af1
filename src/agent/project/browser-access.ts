import type { BrowserOutcome, BrowserRequest, PageWants } from '../../protocol/browser.ts';
import { Serial } from '../../system/serial.ts';
import type { ChatBrowser } from '../../workspace/browser/chat-browser.ts';
import type { ClientLink } from './client-link.ts';

const MAX_NAMES = 2000;

/** The action during which a page wants something. */
export interface PageAction {
  confined: boolean;
  /** Aborts when it ends. */
  signal: AbortSignal;
  /** For the model, with its result. */
  notes: string[];
}

export interface BrowserAccessOptions {
  client: ClientLink;
  /** Makes the agent's own, for a client that has none. */
  own(): Promise<ChatBrowser>;
  /** Settles with the reason for a refusal, or with undefined where the page may have it. */
  decide(wants: PageWants, action: PageAction): Promise<string | undefined>;
}

/** The agent's side of one chat's browser, be that the client's or its own. */
export class BrowserAccess {
  readonly #options: BrowserAccessOptions;
  readonly #actions = new Serial();
  readonly #names = new Map<string, string>();
  #own: Promise<ChatBrowser> | undefined;
  #action: PageAction | undefined;
  #wasUsed = false;

  constructor(options: BrowserAccessOptions) {
    this.#options = options;
  }

  act(request: BrowserRequest, signal: AbortSignal): Promise<BrowserOutcome> {
    const { client, own } = this.#options;
    return this.#actions.run(async () => {
      signal.throwIfAborted();
      const ended = new AbortController();
      const notes: string[] = [];
      this.#action = { confined: request.confined, signal: AbortSignal.any([signal, ended.signal]), notes };
      this.#wasUsed = true;
      try {
        const outcome = client.offers('_glm/browser/act')
          ? await client.request('_glm/browser/act', request, signal)
          : await (await (this.#own ??= own())).act(request, (wants) => this.decide(wants), signal);
        this.#noteNames(outcome.text);
        return { ...outcome, text: [outcome.text, ...notes].join('\n') };
      } finally {
        ended.abort();
        this.#action = undefined;
      }
    });
  }

  /** A reference means nothing to the user, so a card names the element as the model was told it. */
  nameOf(target: string): string {
    return this.#names.get(target) ?? target;
  }

  /** For what a page wants during the action that is running. */
  async decide(wants: PageWants): Promise<string | undefined> {
    const action = this.#action;
    return action ? this.#options.decide(wants, action) : 'No action of the browser is running.';
  }

  /** It never fails: a client that has closed the chat has ended its browser too. */
  async close(when?: string): Promise<void> {
    if (!this.#wasUsed) return;
    this.#wasUsed = false;
    const closing =
      this.#own?.then((own) => own.close(when)) ?? this.#options.client.request('_glm/browser/close', { when });
    await closing.catch(() => {});
  }

  #noteNames(told: string): void {
    for (const [, role, name, reference] of told.matchAll(/^[+ ]*(\w+) (".*" )?\[(e\d+)\]/gm)) {
      this.#names.set(reference!, name?.trim() ?? role!);
      if (this.#names.size > MAX_NAMES) this.#names.delete(this.#names.keys().next().value!);
    }
  }
}
