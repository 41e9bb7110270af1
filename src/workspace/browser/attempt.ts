import type { BrowserCall, BrowserOutcome } from '../../protocol/browser.ts';
import { abortable, within } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { headOf } from '../../system/text/cut.ts';
import { ACTIONS, type Done } from './actions.ts';
import type { Browser } from './browser.ts';
import { heading, reportOf, tellOutline, tellPart, type Told } from './report.ts';
import type { Tab } from './tab.ts';

export const DEADLINES = {
  /** For a server on this machine to begin to listen. */
  serverMs: 15_000,
  /** For an address to begin to answer, and for words that the model waits for. */
  loadMs: 30_000,
  /** For an action, and for the outline. */
  stepMs: 20_000,
  /** For the requests that an action has caused. */
  settleMs: 4000,
};
export type Deadlines = typeof DEADLINES;

const PULSE_MS = 2000;
const WAIT_POLL_MS = 250;
const MAX_NAMED_REQUESTS = 3;
export const NO_PAGE = 'No page is open. Use open first.';

/** The browser is of no more use, and must be closed. */
export class Unresponsive extends Error {}
/** A dialog or a crash keeps the page from answering. The report says which. */
class Blocked extends Error {}

/** One action: do it, let the page settle, and say what came of it. */
export class Attempt {
  readonly #browser: Browser;
  readonly #deadlines: Deadlines;
  readonly #stopped: AbortSignal;

  constructor(browser: Browser, deadlines: Deadlines, stopped: AbortSignal) {
    this.#browser = browser;
    this.#deadlines = deadlines;
    this.#stopped = stopped;
  }

  async run(call: BrowserCall): Promise<BrowserOutcome> {
    let done: Done = {};
    let failure: string | undefined;
    try {
      done = (await this.#act(call)) ?? {};
    } catch (error) {
      this.#stopped.throwIfAborted();
      if (error instanceof Unresponsive) throw error;
      if (!(error instanceof Blocked)) failure = errorText(error);
    }
    // An address that was not opened leaves no page worth a look.
    const page = failure && call.url ? { lines: [], notes: [] } : await this.#look(call);
    const { events, notes } = await this.#browser.happenings.take();
    const crashed = (await this.#browser.current())?.hasCrashed || this.#browser.hasDied;
    const text = reportOf({
      lines: [...page.lines.slice(0, 1), ...(done.value ? [done.value] : []), ...events, ...page.lines.slice(1)],
      notes: [...new Set([done.note ?? [], notes, page.notes].flat())].filter((note) => note !== failure),
    });
    return { text: [failure, text].filter(Boolean).join('\n'), failed: Boolean(failure || crashed), image: done.image };
  }

  async #act(call: BrowserCall): Promise<Done | void> {
    const { action, url, text } = call;
    if (url) await this.#open(url);
    const tab = await this.#browser.current();
    if (!tab) throw new Error(NO_PAGE);
    if (action === 'open') return;
    if (tab.hasCrashed) throw new Blocked();
    tab.beginAction();
    if (tab.dialog) await answerDialog(tab, call);
    else if (action === 'wait') return this.#waitFor(tab, text);
    else if (action === 'back') await this.#goBack(tab);
    else if (action === 'read' || action === 'close') return;
    else if (action === 'screenshot') return this.#step(tab, ACTIONS.screenshot(tab, call));
    else {
      const done = await this.#step<Done | void>(tab, ACTIONS[action](tab, call));
      await this.#settle().catch(unlessBlocked);
      return done;
    }
    await this.#settle();
  }

  async #open(url: string): Promise<void> {
    await this.#browser.admitOpening(url, this.#deadlines.serverMs);
    const tab = await this.#browser.firstTab();
    tab.beginAction();
    tab.told = undefined;
    const loading = tab.page.goto(url, { waitUntil: 'domcontentloaded' }).catch((error: unknown) => {
      // So ends a download, which has its own note.
      if (!errorText(error).includes('ERR_ABORTED')) throw new Error(`The page did not open: ${errorText(error)}`);
    });
    if (!(await this.#within(this.#deadlines.loadMs, () => loading))) await this.#stopLoading(tab);
    await this.#settle();
  }

  async #goBack(tab: Tab): Promise<void> {
    const { currentIndex, entries } = await this.#step(tab, tab.session.send('Page.getNavigationHistory'));
    const before = entries[currentIndex - 1];
    if (before && before.url !== 'about:blank')
      await tab.session.send('Page.navigateToHistoryEntry', { entryId: before.id });
    else if (this.#browser.isPopUp(tab)) await tab.page.close();
    else throw new Error('There is no page to go back to.');
  }

  /** With no words, it waits for the outline to change. */
  async #waitFor(tab: Tab, words = ''): Promise<Done> {
    const before = tab.told?.join('\n');
    const isThere = async (): Promise<boolean> => {
      const now = (await tab.outline().catch(() => undefined))?.lines.join('\n');
      return now !== undefined && (words ? now.toLowerCase().includes(words.toLowerCase()) : now !== before);
    };
    const ms = words ? this.#deadlines.loadMs : this.#deadlines.settleMs;
    if ((await this.#within(ms, (signal) => tab.until(isThere, signal, WAIT_POLL_MS))) || !words) return {};
    throw new Error(`Those words did not appear in ${ms / 1000} s.`);
  }

  /** A pop-up that opens meanwhile is waited for too. */
  async #settle(): Promise<void> {
    const { loadMs, settleMs } = this.#deadlines;
    const tab = await this.#browser.current();
    if (!tab) return;
    let isQuiet = await this.#within(settleMs, (signal) => tab.quiet(signal));
    if (tab.navigation) {
      if (!(await this.#within(loadMs, (signal) => tab.until(() => !tab.navigation, signal))))
        await this.#stopLoading(tab);
      isQuiet = await this.#within(settleMs, (signal) => tab.quiet(signal));
    }
    if (!isQuiet) {
      const named = tab.loading.slice(0, MAX_NAMED_REQUESTS).map((url) => headOf(url, 200));
      const what = named.length > 0 ? `It still waits for ${named.join(', ')}.` : 'It keeps making requests.';
      this.#browser.happenings.note(`The page had not settled after ${settleMs / 1000} s. ${what}`);
    }
    const next = await this.#browser.current();
    if (next && next !== tab) await this.#within(settleMs, (signal) => next.quiet(signal));
  }

  async #stopLoading(tab: Tab): Promise<void> {
    const [waited = 'the page'] = tab.loading;
    this.#browser.happenings.note(
      `Loading was stopped after ${this.#deadlines.loadMs / 1000} s of waiting for ${headOf(waited, 200)}.`,
    );
    await this.#step(tab, tab.session.send('Page.stopLoading'));
  }

  /** The page's address comes first. */
  async #look({ action, text }: BrowserCall): Promise<Told> {
    const tab = await this.#browser.current();
    if (this.#browser.hasDied || tab?.hasCrashed) return { lines: [], notes: ['The page crashed. Open it again.'] };
    if (!tab) return { lines: [], notes: [] };
    if (tab.dialog) {
      const how = tab.dialog.type() === 'prompt' ? 'type the answer, or click "Cancel"' : 'click "OK" or "Cancel"';
      const lines = [`${tab.dialog.type()}: ${JSON.stringify(headOf(tab.dialog.message(), 1000))}`];
      return { lines, notes: [`The page waits in a dialog: ${how}.`] };
    }
    try {
      const { lines, title } = await this.#step(tab, tab.outline());
      const told = action === 'read' ? tellPart(lines, text) : tellOutline(tab.told, lines);
      tab.told = lines;
      const isExpected = told.lines.length === 0 && ['screenshot', 'evaluate', 'scroll', 'resize'].includes(action);
      return { lines: [heading(title, tab.page.url()), ...told.lines], notes: isExpected ? [] : told.notes };
    } catch (error) {
      if (error instanceof Blocked) return this.#look({ action, text });
      if (error instanceof Unresponsive || this.#stopped.aborted) throw error;
      return { lines: [], notes: [`The page could not be read just now: ${errorText(error)} Use read.`] };
    }
  }

  /** Work that has to end in time. */
  async #step<Result>(tab: Tab, work: Promise<Result>): Promise<Result> {
    const { stepMs } = this.#deadlines;
    const done = await this.#within(stepMs, () => work);
    if (done) return done.result;
    if (tab.navigation) tab.session.send('Page.stopLoading').catch(() => {});
    const answers = await within(PULSE_MS, tab.session.send('Runtime.evaluate', { expression: '0' }), this.#stopped);
    if (answers) throw new Error(`It did not finish in ${stepMs / 1000} s.`);
    throw new Unresponsive(
      `The page did not respond for ${stepMs / 1000} s, so the browser was closed. One of its scripts probably never ends.`,
    );
  }

  /** Undefined where the work is late. Its signal aborts once nobody waits for it. */
  async #within<Result>(
    ms: number,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<{ result: Result } | undefined> {
    const waiting = new AbortController();
    const signal = AbortSignal.any([waiting.signal, this.#stopped]);
    const check = async (): Promise<void> => {
      const tab = await this.#browser.current();
      if (this.#browser.hasDied || tab?.dialog || tab?.hasCrashed) waiting.abort(new Blocked());
    };
    const unsubscribe = this.#browser.blocked.on(() => void check());
    void check();
    try {
      return await this.#browser.admissions.within(ms, abortable(work(signal), signal));
    } finally {
      unsubscribe();
      waiting.abort();
    }
  }
}

function unlessBlocked(error: unknown): void {
  if (!(error instanceof Blocked)) throw error;
}

async function answerDialog(tab: Tab, { action, target = '', text }: BrowserCall): Promise<void> {
  const dialog = tab.dialog!;
  const word = action === 'click' ? target : action === 'press' ? (text ?? '') : '';
  const accepts = /^(ok|yes|accept|enter)$/i.test(word) || (action === 'type' && dialog.type() === 'prompt');
  if (!accepts && !/^(cancel|no|dismiss|esc|escape)$/i.test(word))
    throw new Error('Not done: answer the dialog first.');
  tab.dialog = undefined;
  await (accepts ? dialog.accept(action === 'type' ? text : dialog.defaultValue()) : dialog.dismiss());
}
