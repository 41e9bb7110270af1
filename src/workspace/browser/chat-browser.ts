import { delimiter } from 'node:path';
import { type AskForPage, AT_STOP, type BrowserOutcome, type BrowserRequest } from '../../protocol/browser.ts';
import { abortable } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { isInside } from '../../system/paths.ts';
import { pathEntries } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { withVariables } from '../../system/process/variables.ts';
import { secretMask } from '../../system/secret-values.ts';
import { Serial } from '../../system/serial.ts';
import type { Caller } from '../sandbox/network/dialer.ts';
import { Attempt, DEADLINES, type Deadlines, NO_PAGE, Unresponsive } from './attempt.ts';
import { Browser } from './browser.ts';
import { plainRoute, type Route } from './route.ts';

/** A page that nobody looks at still takes memory, and may keep a core busy. */
const IDLE_MINUTES = 15;

export interface ChatBrowserOptions {
  /** The user's variables, and none of the project's. */
  env(): Promise<Env>;
  roots(): string[];
  /** Throws where there is no sandbox. */
  confinedRoute(caller: Caller): Promise<Route>;
  deadlines?: Partial<Deadlines>;
}

interface Running {
  browser: Browser;
  confined: boolean;
  closed: AbortController;
}

/** One chat's browser. It starts with the first address, and takes one action at a time. */
export class ChatBrowser {
  readonly #options: ChatBrowserOptions;
  readonly #actions = new Serial();
  #running: Running | undefined;
  #closing: Promise<unknown> = Promise.resolve();
  #whyClosed = '';
  #idle: NodeJS.Timeout | undefined;

  constructor(options: ChatBrowserOptions) {
    this.#options = options;
  }

  /** It never throws. To abort ends the browser. */
  act(request: BrowserRequest, ask: AskForPage, signal: AbortSignal): Promise<BrowserOutcome> {
    return this.#actions.run(async () => {
      clearTimeout(this.#idle);
      try {
        return await this.#masked(await this.#act(request, ask, signal), request);
      } catch (error) {
        if (signal.aborted) await this.close(AT_STOP);
        else if (error instanceof Unresponsive) await this.close();
        return {
          text: signal.aborted ? 'The user stopped this, and the browser was closed.' : errorText(error),
          failed: true,
        };
      } finally {
        const closeIdle = (): void => void this.close(`after ${IDLE_MINUTES} idle minutes`);
        if (this.#running) this.#idle = setTimeout(closeIdle, IDLE_MINUTES * 60_000).unref();
      }
    });
  }

  /** `when` ends the sentence that tells the model, should it go on with the page. */
  async close(when = ''): Promise<void> {
    const running = this.#running;
    clearTimeout(this.#idle);
    if (running) {
      this.#running = undefined;
      this.#whyClosed = when && `The browser was closed ${when}. `;
      running.closed.abort(new Error(this.#whyClosed || 'The browser was closed.'));
      this.#closing = Promise.all([this.#closing, running.browser.close()]);
    }
    await this.#closing;
  }

  async #act({ call, confined }: BrowserRequest, ask: AskForPage, signal: AbortSignal): Promise<BrowserOutcome> {
    if (call.action === 'close') {
      await this.close();
      return { text: 'The browser is closed.' };
    }
    if (this.#running?.browser.hasDied) await this.close('by a crash');
    if (this.#running && this.#running.confined !== confined) await this.close('when the mode changed');
    if (!this.#running && !call.url) throw new Error(this.#whyClosed + NO_PAGE);
    const env = withoutProjectPrograms(await this.#options.env(), this.#options.roots());
    signal.throwIfAborted();
    const { browser, closed } = (this.#running ??= {
      browser: new Browser(env, confined ? this.#options.confinedRoute : plainRoute),
      confined,
      closed: new AbortController(),
    });
    const stopped = AbortSignal.any([signal, closed.signal]);
    const attempt = new Attempt(browser, { ...DEADLINES, ...this.#options.deadlines }, stopped);
    browser.admissions.begin(ask);
    return abortable(
      attempt.run(call).finally(() => browser.admissions.end()),
      stopped,
    );
  }

  /** A page of the chat's own server can show whatever a command could. */
  async #masked(outcome: BrowserOutcome, { maskedBut: files }: BrowserRequest): Promise<BrowserOutcome> {
    const roots = this.#options.roots();
    if (!files || !roots[0]) return outcome;
    const mask = await secretMask({
      roots,
      cwd: roots[0],
      env: await this.#options.env(),
      revealed: { files, variables: [] },
    });
    return { ...outcome, text: mask(outcome.text) };
  }
}

/** The browser starts with no question, so it must not be a file that a command can write. */
function withoutProjectPrograms(env: Env, roots: string[]): Env {
  const folders = pathEntries(env).filter((folder) => !roots.some((root) => isInside(root, folder)));
  return withVariables(env, { PATH: folders.join(delimiter) });
}
