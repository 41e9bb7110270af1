import { headOf } from '../../system/text/cut.ts';

const MAX_KEPT = 500;
const MAX_EVENT_CHARS = 1500;
/** For each kind. Logs have room of their own, so that a talkative page cannot bury an error. */
const ROOM_CHARS = { problem: 5000, log: 1500 };

export type Kind = keyof typeof ROOM_CHARS;

interface Event {
  kind: Kind;
  count: number;
  /** Gives the text with what takes time to find out. */
  complete(text: string): Promise<string>;
}

/** What has happened in the browser since the model last heard. */
export class Happenings {
  readonly #events = new Map<string, Event>();
  readonly #notes = new Set<string>();
  readonly #dropped = { problem: 0, log: 0 };

  /** In the page's words. */
  add(kind: Kind, whole: string, complete: Event['complete'] = async (text) => text): void {
    const text = whole.length > MAX_EVENT_CHARS ? `${headOf(whole, MAX_EVENT_CHARS)}…` : whole;
    const known = this.#events.get(text);
    if (known) known.count++;
    else if (this.#events.size >= (kind === 'log' ? MAX_KEPT / 2 : MAX_KEPT)) this.#dropped[kind]++;
    else this.#events.set(text, { kind, count: 1, complete });
  }

  /** In our own. */
  note(sentence: string): void {
    if (this.#notes.size < MAX_KEPT / 10) this.#notes.add(headOf(sentence, MAX_EVENT_CHARS));
    else this.#dropped.problem++;
  }

  async take(): Promise<{ events: string[]; notes: string[] }> {
    const [taken, dropped] = [[...this.#events], { ...this.#dropped }];
    this.#events.clear();
    Object.assign(this.#dropped, { problem: 0, log: 0 });
    const room = { ...ROOM_CHARS };
    const events: string[] = [];
    for (const [text, { kind, count, complete }] of taken) {
      if (room[kind] <= 0) {
        dropped[kind] += count;
        continue;
      }
      events.push((await complete(text).catch(() => text)) + (count > 1 ? ` (${count} times)` : ''));
      room[kind] -= events.at(-1)!.length;
    }
    const notes = [...this.#notes];
    this.#notes.clear();
    if (dropped.problem > 0) notes.push(`${dropped.problem} more errors and warnings are left out.`);
    if (dropped.log > 0) notes.push(`${dropped.log} more log lines are left out.`);
    return { events, notes };
  }
}
