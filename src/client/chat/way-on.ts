import type { Unsent } from './drafts.ts';
import type { Outbox } from './outbox.ts';
import type { Ending } from './turn-endings.ts';
import type { Transcript } from './view/transcript.ts';

/** The notice that offers Retry or Continue after a turn. It is kept with the draft, since no agent replays it. */
export class WayOn {
  readonly #transcript: Transcript;
  readonly #outbox: Outbox;
  #noticeId = '';

  constructor(transcript: Transcript, outbox: Outbox) {
    this.#transcript = transcript;
    this.#outbox = outbox;
  }

  offer(notice: Ending, unsaved: boolean): void {
    this.#noticeId = this.#transcript.addNotice(notice);
    if (notice.action) this.#outbox.set({ wayOn: { notice, unsaved, userMessages: this.#transcript.userCount } });
  }

  /** After the chat was loaded. An offer that other messages have overtaken is dropped. */
  showAgain(): void {
    const { wayOn } = this.#outbox;
    if (!wayOn || this.#transcript.get(this.#noticeId)) return;
    if (wayOn.userMessages === this.#transcript.userCount) this.#noticeId = this.#transcript.addNotice(wayOn.notice);
    else this.withdraw();
  }

  /** The user has pressed its button. */
  take(): Unsent['wayOn'] {
    const { wayOn } = this.#outbox;
    if (wayOn) this.#transcript.remove([this.#noticeId]);
    this.withdraw();
    return wayOn;
  }

  /** The words stay, and the button goes. */
  withdraw(): void {
    const notice = this.#transcript.get(this.#noticeId);
    if (notice?.kind === 'notice' && notice.action) this.#transcript.put({ ...notice, action: undefined });
    if (this.#outbox.wayOn) this.#outbox.set({ wayOn: undefined });
  }
}
