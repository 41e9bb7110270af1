import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { BrowserContext, CDPSession, Page, Protocol } from 'puppeteer-core/internal/puppeteer-core-browser.js';
import type { PageWants } from '../../protocol/browser.ts';
import { nameOf, type Target } from '../../protocol/sandbox.ts';
import { Emitter } from '../../system/emitter.ts';
import { errorText } from '../../system/errors.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { type Caller, Refusal } from '../sandbox/network/dialer.ts';
import { targetOf } from '../sandbox/network/npm-settings.ts';
import { Admissions } from './admissions.ts';
import { Happenings } from './happenings.ts';
import { launch, type Launched } from './launch.ts';
import type { Route } from './route.ts';
import { Tab } from './tab.ts';

const MAX_TABS = 6;
/** A WebSocket may reach the proxy before the word of it reaches us. */
const ANNOUNCE_MS = 500;
const POLL_MS = 200;

/** One browser from its start to its end: its pages, and the check of all that they reach for. */
export class Browser {
  readonly admissions = new Admissions();
  readonly happenings = new Happenings();
  /** What was running will not answer: a dialog has opened, or a page or the browser has died. */
  readonly blocked = new Emitter();
  hasDied = false;
  readonly #env: Env;
  readonly #route: Promise<Route>;
  readonly #lifetime = new AbortController();
  /** For requests that a page has made. */
  readonly #caller: Caller;
  readonly #webSockets = new Set<string>();
  readonly #opening = new Set<Promise<unknown>>();
  #tabs: Tab[] = [];
  #launched: Promise<Launched> | undefined;
  #context: Promise<BrowserContext> | undefined;
  #references = 0;

  constructor(env: Env, openRoute: (caller: Caller) => Promise<Route>) {
    this.#env = env;
    this.#caller = {
      env,
      ask: (target) => this.admissions.ask({ kind: 'host', ...target }),
      say: (line) => this.happenings.note(line),
    };
    this.#route = openRoute({ ...this.#caller, ask: (target) => this.#askForConnection(target) });
    this.#route.catch(() => {});
  }

  /** The page that actions go to: the newest. */
  async current(): Promise<Tab | undefined> {
    await Promise.allSettled(this.#opening);
    return this.#tabs.at(-1);
  }

  /** Throws unless this address may be opened. A server that has just been started gets time to listen. */
  async admitOpening(url: string, serverMs: number): Promise<void> {
    const route = await this.#route;
    const wants = wantsOf(url, route);
    if (!wants) return;
    this.admissions.reconsider(wants);
    if (wants.kind === 'host') {
      const isUp = async (): Promise<boolean> => wants.host !== 'localhost' || route.listens(wants.port, this.#caller);
      for (let waited = 0; !(await isUp()); waited += POLL_MS) {
        if (waited >= serverMs)
          throw new Error(`Nothing listens on ${nameOf(wants)}. Start the server, or look for its port in its output.`);
        await sleep(POLL_MS, undefined, { signal: this.#lifetime.signal });
      }
    }
    await this.#admit(wants);
  }

  /** The first page, with every pop-up closed. One that has crashed or shows a dialog gives way to a new one. */
  async firstTab(): Promise<Tab> {
    const context = await (this.#context ??= this.#start());
    const [first] = this.#tabs;
    const kept = first && !first.hasCrashed && !first.dialog ? first : undefined;
    const closing = this.#tabs.filter((tab) => tab !== kept);
    this.#tabs = [kept ?? (await this.#adopt(await context.newPage()))];
    for (const { page } of closing) page.close().catch(() => {});
    return this.#tabs[0]!;
  }

  isPopUp(tab: Tab): boolean {
    return this.#tabs.indexOf(tab) > 0;
  }

  async close(): Promise<void> {
    this.#lifetime.abort(new Error('The browser was closed.'));
    await (await this.#launched?.catch(() => undefined))?.end();
    (await this.#route.catch(() => undefined))?.close();
  }

  async #start(): Promise<BrowserContext> {
    const route = await this.#route;
    this.#lifetime.signal.throwIfAborted();
    const starting = (this.#launched = launch(route, this.#env, this.#lifetime.signal));
    const { browser } = await starting.catch((error: unknown) => {
      this.hasDied = true;
      throw error;
    });
    browser.on('disconnected', () => {
      this.hasDied = true;
      this.blocked.fire();
    });
    const context = await browser.createBrowserContext({
      proxyServer: `http://127.0.0.1:${route.port}`,
      proxyBypassList: ['<-loopback>'],
    });
    // The browser's own session sees the requests of every page, frame and worker from their first.
    const session = await browser.target().createCDPSession();
    session.on('Fetch.requestPaused', (paused) => void this.#check(session, paused, route).catch(() => {}));
    session.on('Fetch.authRequired', ({ requestId, authChallenge }) => {
      const login = { response: 'ProvideCredentials', username: 'browser', password: route.password } as const;
      const authChallengeResponse = authChallenge.source === 'Proxy' ? login : ({ response: 'CancelAuth' } as const);
      session.send('Fetch.continueWithAuth', { requestId, authChallengeResponse }).catch(() => {});
    });
    session.on('Browser.downloadWillBegin', ({ suggestedFilename: name }) =>
      this.happenings.note(`The page began a download of ${JSON.stringify(name)}. Downloads are not saved.`),
    );
    await session.send('Fetch.enable', { handleAuthRequests: true, patterns: [{ urlPattern: '*' }] });
    await session.send('Browser.setDownloadBehavior', {
      behavior: 'deny',
      browserContextId: context.id,
      eventsEnabled: true,
    });
    return context;
  }

  async #adopt(page: Page): Promise<Tab> {
    const route = await this.#route;
    const tab = await Tab.of(page, {
      happenings: this.happenings,
      newReference: () => `e${++this.#references}`,
      readable: async (seen) => {
        const path = route.fileAt(seen);
        return (await this.admissions.ask({ kind: 'file', path })) === undefined ? path : undefined;
      },
      onWebSocket: (url) => this.#webSockets.add(nameOf(targetOf(new URL(url.replace(/^ws/, 'http'))))),
    });
    tab.blocked.on(() => this.blocked.fire());
    page.on('popup', (popUp) => {
      if (!popUp) return;
      const opening = this.#takePopUp(popUp).finally(() => this.#opening.delete(opening));
      this.#opening.add(opening);
      opening.catch(() => {});
    });
    page.on('close', () => {
      if (this.isPopUp(tab)) this.happenings.note('The pop-up has closed. Actions go to the page before it again.');
      this.#tabs = this.#tabs.filter((each) => each !== tab);
    });
    return tab;
  }

  async #takePopUp(page: Page): Promise<void> {
    if (this.#tabs.length + this.#opening.size >= MAX_TABS) {
      this.happenings.note(`A pop-up was closed, since ${MAX_TABS} pages are open.`);
      return page.close();
    }
    const tab = await this.#adopt(page);
    if (page.isClosed()) return;
    this.#tabs.push(tab);
    this.happenings.note('A pop-up has opened, and actions now go to it. back closes it.');
  }

  async #check(session: CDPSession, paused: Protocol.Fetch.RequestPausedEvent, route: Route): Promise<void> {
    const { requestId, request } = paused;
    try {
      const wants = wantsOf(request.url, route);
      if (wants) await this.#admit(wants);
    } catch (error) {
      this.happenings.note(errorText(error));
      await session.send('Fetch.failRequest', { requestId, errorReason: 'BlockedByClient' });
      return;
    }
    await session.send('Fetch.continueRequest', { requestId });
  }

  async #admit(wants: PageWants): Promise<void> {
    if (wants.kind === 'host') return (await this.#route).admit({ host: wants.host, port: wants.port }, this.#caller);
    const refusal = await this.admissions.ask(wants);
    if (refusal !== undefined) throw new Refusal(`The page was refused the file ${wants.path}. ${refusal}`);
  }

  /** A connection that no page has asked for is a guess of the browser's, or a call to its maker, and is worth no question. */
  async #askForConnection(target: Target): Promise<string | undefined> {
    const wants = { kind: 'host', ...target } as const;
    if (this.admissions.has(wants)) return this.admissions.ask(wants);
    if (!this.#webSockets.has(nameOf(target))) await sleep(ANNOUNCE_MS);
    if (!this.admissions.has(wants) && !this.#webSockets.has(nameOf(target))) return 'No page asked for it.';
    const refusal = await this.admissions.ask(wants);
    if (refusal !== undefined) this.happenings.note(`A WebSocket to ${nameOf(target)} was refused. ${refusal}`);
    return refusal;
  }
}

/** Undefined for what lies in the browser itself, such as `data:` and `blob:`. */
function wantsOf(address: string, route: Route): PageWants | undefined {
  if (/^https?:/.test(address)) return { kind: 'host', ...targetOf(new URL(address)) };
  if (!address.startsWith('file:')) return undefined;
  // On Windows, merely to look at another machine's share signs the user in there.
  if (new URL(address).host)
    throw new Refusal(`${address} is a file on another machine, which the browser does not open.`);
  return { kind: 'file', path: route.fileAt(fileURLToPath(address)) };
}
