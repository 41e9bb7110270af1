import { Alarm } from './alarm.ts';
import type { Unsent } from './drafts.ts';
import type { Outbox } from './outbox.ts';
import type { Ending } from './turn-endings.ts';
import type { Transcript } from './view/transcript.ts';

const MARGIN_MS = 2000;
/** The service's clock may be behind ours, so a reset that is due but has not come is waited for a little longer. */
const LATE_RESET = { waitMs: 60_000, tries: 5 };

/**
 * The notice that offers Retry or Continue after a turn, and the wait for a quota that it may offer. It is kept with the
 * draft, since no agent replays it.
 */
export class WayOn {
  readonly #transcript: Transcript;
  readonly #outbox: Outbox;
  readonly #goOn: () => void;
  readonly #alarm = new Alarm();
  #noticeId = '';
  /** Set during a turn that a wait began. */
  #waited: { tries: number } | undefined;

  /** `goOn` does what the Retry button does. */
  constructor(transcript: Transcript, outbox: Outbox, goOn: () => void) {
    this.#transcript = transcript;
    this.#outbox = outbox;
    this.#goOn = goOn;
  }

  get isWaiting(): boolean {
    return this.#alarm.isSet;
  }

  /** After each turn, with its notice if it has one. */
  offer(notice: Ending | undefined, unsaved: boolean): void {
    const waited = this.#waited;
    this.#waited = undefined;
    if (!notice) return;
    this.#noticeId = this.#transcript.addNotice(notice);
    if (notice.action) this.#outbox.set({ wayOn: { notice, unsaved, userMessages: this.#transcript.userCount } });
    const resetsAt = notice.spent?.resetsAt;
    const isLate = waited && resetsAt && resetsAt < Date.now() + LATE_RESET.waitMs;
    if (isLate && waited.tries < LATE_RESET.tries) this.#waitUntil(Date.now() + LATE_RESET.waitMs, waited.tries + 1);
  }

  /** After the chat was loaded. An offer that other messages have overtaken is dropped. */
  showAgain(): void {
    const { wayOn } = this.#outbox;
    if (!wayOn || this.#transcript.get(this.#noticeId)) return;
    if (wayOn.userMessages !== this.#transcript.userCount) return this.withdraw();
    this.#noticeId = this.#transcript.addNotice(wayOn.notice);
    // A wait that ran out while the window was closed is over: nobody expects work to start when they open it.
    const { waitsUntil = 0 } = wayOn.notice;
    if (waitsUntil > Date.now()) this.#waitUntil(waitsUntil, 0);
    else this.stopWaiting();
  }

  /** The user has chosen to go on when the quota is back. */
  wait(): void {
    const resetsAt = this.#outbox.wayOn?.notice.spent?.resetsAt;
    if (resetsAt) this.#waitUntil(resetsAt + MARGIN_MS, 0);
  }

  /** The offer stays. */
  stopWaiting(): void {
    this.dispose();
    if (this.#outbox.wayOn?.notice.waitsUntil) this.#change({ waitsUntil: undefined });
  }

  /** The user has pressed its button. */
  take(): Unsent['wayOn'] {
    const { wayOn } = this.#outbox;
    if (wayOn) this.#transcript.remove([this.#noticeId]);
    this.withdraw();
    return wayOn;
  }

  /** The words stay, and the buttons go. */
  withdraw(): void {
    this.dispose();
    const notice = this.#transcript.get(this.#noticeId);
    if (notice?.kind === 'notice' && notice.action) {
      this.#transcript.put({ ...notice, action: undefined, spent: undefined, waitsUntil: undefined });
    }
    if (this.#outbox.wayOn) this.#outbox.set({ wayOn: undefined });
  }

  /** Ends the timer alone. The saved wait goes on after a reload. */
  dispose(): void {
    this.#alarm.clear();
  }

  #waitUntil(at: number, tries: number): void {
    this.#alarm.set(at, () => {
      this.stopWaiting();
      this.#goOn();
      // The offer is still there if the chat could not go on.
      if (!this.#outbox.wayOn) this.#waited = { tries };
    });
    this.#change({ waitsUntil: at });
  }

  #change(change: Partial<Ending>): void {
    const { wayOn } = this.#outbox;
    const shown = this.#transcript.get(this.#noticeId);
    if (shown?.kind === 'notice') this.#transcript.put({ ...shown, ...change });
    if (wayOn) this.#outbox.set({ wayOn: { ...wayOn, notice: { ...wayOn.notice, ...change } } });
  }
}
