import { setTimeout as sleep } from 'node:timers/promises';
import type {
  CDPSession,
  Dialog,
  ElementHandle,
  HTTPRequest,
  Page,
  SerializedAXNode,
} from 'puppeteer-core/internal/puppeteer-core-browser.js';
import { Emitter } from '../../system/emitter.ts';
import type { Happenings } from './happenings.ts';
import { describe, type Entry, type Outline, outlineOf, plain } from './outline.ts';
import { reportEvents } from './page-events.ts';
import { SourceMaps } from './source-maps.ts';

const POLL_MS = 25;
/** Long enough for a page to draw what an answer brought, and to ask for more. */
const QUIET_MS = 300;
const MAX_CANDIDATES = 8;
const REFERENCE = /^\[?(?:ref=)?(e\d+)\]?$|\[(e\d+)\]/;
/** They stay open by design. */
const STREAMS = ['eventsource', 'websocket', 'media'];

export interface TabOptions {
  happenings: Happenings;
  newReference(): string;
  /** Where a file of the browser's really is, if the page may read it. */
  readable(path: string): Promise<string | undefined>;
  onWebSocket(url: string): void;
}

/** One page: what it shows, what it waits for, and its elements by reference. */
export class Tab {
  /** Nothing more will answer until the dialog is closed, or ever. */
  readonly blocked = new Emitter();
  readonly page: Page;
  readonly session: CDPSession;
  /** A question of the page's that the model has yet to answer. */
  dialog: Dialog | undefined;
  hasCrashed = false;
  /** The outline that the model last got of this document. */
  told: string[] | undefined;
  readonly #options: TabOptions;
  readonly #references = new Map<string, string>();
  readonly #requests = new Set<HTTPRequest>();
  #lastTraffic = 0;

  static async of(page: Page, options: TabOptions): Promise<Tab> {
    const session = await page.createCDPSession();
    const maps = new SourceMaps(session, options.readable);
    reportEvents(page, options.happenings, maps);
    const tab = new Tab(page, session, options);
    // They do not answer while a pop-up shows a dialog or waits for its host.
    Promise.all([
      maps.start(),
      session.send('Network.enable'),
      session.send('Page.enable'),
      session.send('Page.setInterceptFileChooserDialog', { enabled: true }),
    ]).catch(() => {});
    return tab;
  }

  private constructor(page: Page, session: CDPSession, options: TabOptions) {
    const { happenings } = options;
    this.page = page;
    this.session = session;
    this.#options = options;
    page.setDefaultTimeout(0);
    page.on('dialog', (dialog) => this.#onDialog(dialog));
    page.on('error', () => {
      this.hasCrashed = true;
      this.blocked.fire();
    });
    page.on('request', (request) => {
      if (!STREAMS.includes(request.resourceType())) this.#requests.add(request);
    });
    for (const event of ['requestfinished', 'requestfailed'] as const)
      page.on(event, (request) => this.#requests.delete(request) && (this.#lastTraffic = Date.now()));
    session.on('Network.webSocketCreated', ({ url }) => options.onWebSocket(url));
    session.on('Page.fileChooserOpened', () =>
      happenings.note('The page asked for a file, which this tool cannot give.'),
    );
    session.on('Page.frameNavigated', ({ frame }) => {
      if (frame.parentId) return;
      this.told = undefined;
      this.#references.clear();
    });
  }

  /** The request for the next document, until its answer begins. */
  get navigation(): HTTPRequest | undefined {
    const isWaiting = (request: HTTPRequest): boolean =>
      request.isNavigationRequest() && request.frame() === this.page.mainFrame() && !request.response();
    return [...this.#requests].find(isWaiting);
  }

  get loading(): string[] {
    return [...this.#requests].map((request) => request.url());
  }

  /** What was loading already is no concern of the next action. */
  beginAction(): void {
    for (const request of this.#requests) if (request !== this.navigation) this.#requests.delete(request);
  }

  /** Polls, since a page ends its work with no event. */
  async until(isDone: () => boolean | Promise<boolean>, signal: AbortSignal, everyMs = POLL_MS): Promise<void> {
    while (!this.page.isClosed() && !(await isDone())) await sleep(everyMs, undefined, { signal });
  }

  quiet(signal: AbortSignal): Promise<void> {
    this.#lastTraffic = Date.now();
    return this.until(() => this.#requests.size === 0 && Date.now() - this.#lastTraffic >= QUIET_MS, signal);
  }

  async outline(): Promise<Outline<SerializedAXNode> & { title: string }> {
    const root = await this.page.accessibility.snapshot({ interestingOnly: false, includeIframes: true });
    if (!root) return { lines: [], entries: [], title: '' };
    const outline = outlineOf(root, ({ loaderId, backendNodeId }) => {
      const key = `${loaderId} ${backendNodeId}`;
      if (!this.#references.has(key)) this.#references.set(key, this.#options.newReference());
      return this.#references.get(key)!;
    });
    return { ...outline, title: root.name ?? '' };
  }

  /** By reference, by name or, failing those, by CSS selector. It never guesses between several. */
  async find(target: string): Promise<ElementHandle> {
    const { entries } = await this.outline();
    const reference = REFERENCE.exec(target)?.slice(1).find(Boolean);
    const fitting = reference ? entries.filter((each) => each.reference === reference) : named(entries, target);
    if (fitting.length > 1) {
      const listed = fitting.slice(0, MAX_CANDIDATES).map((each) => describe(each.node, each.reference));
      throw new Error(`${fitting.length} elements fit. Give a reference or a CSS selector: ${listed.join('; ')}`);
    }
    const element = await fitting[0]?.node.elementHandle();
    if (element) return element;
    if (reference) throw new Error(`${reference} is not on the page any more.`);
    const selected = await this.page.$$(target).catch(() => []);
    if (selected.length === 1) return selected[0]!;
    throw new Error(
      selected.length > 1
        ? `${selected.length} elements fit that selector. Give a reference or a narrower one.`
        : `Nothing on the page is named ${JSON.stringify(target)}.`,
    );
  }

  #onDialog(dialog: Dialog): void {
    if (dialog.type() === 'confirm' || dialog.type() === 'prompt') {
      this.dialog = dialog;
      return this.blocked.fire();
    }
    if (dialog.type() === 'alert') this.#options.happenings.add('problem', `alert, now closed: ${dialog.message()}`);
    else this.#options.happenings.note('The page asked whether to leave it, and was left.');
    dialog.accept().catch(() => {});
  }
}

/** A whole name beats a part of one, and a control beats the text beside it. */
function named<Node extends SerializedAXNode>(entries: Entry<Node>[], target: string): Entry<Node>[] {
  const wanted = plain(target.replace(/^(?:\w+ )?"(.+)"$/, '$1'));
  const tests = [
    (name: string) => name === wanted,
    (name: string) => name.toLowerCase() === wanted.toLowerCase(),
    (name: string) => name.toLowerCase().includes(wanted.toLowerCase()),
  ];
  const kinds = [
    entries.filter(({ reference }) => reference),
    entries.filter(({ node }) => node.role === 'StaticText'),
    entries,
  ];
  const choices = tests.flatMap((fits) => kinds.map((kind) => kind.filter(({ node }) => fits(plain(node.name ?? '')))));
  return choices.find((choice) => choice.length > 0) ?? [];
}
