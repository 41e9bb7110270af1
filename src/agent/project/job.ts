import type { TerminalExitStatus } from '@agentclientprotocol/sdk/unstable';
import { abortable, within } from '../../system/abort.ts';
import { headOf, tailOf } from '../../system/text/cut.ts';
import type { CommandHandle } from './terminals.ts';

const HEAD = { lines: 50, chars: 4000 };
const TAIL = { lines: 150, chars: 12_000 };
const PAGE = { lines: 500, bytes: 32_000 };
const POLL_MS = 200;
const MAX_NOTES = 20;
/** After its deadline, a command waits this long for the model to extend it. */
export const GRACE_MINUTES = 5;

/** A command that the model started, and how far the model has read its output. */
export class Job {
  readonly handle: string;
  readonly line: string;
  readonly background: boolean;
  readonly terminal: CommandHandle;
  exit: TerminalExitStatus | undefined;
  /** Settles once the command has ended and its terminal is released. */
  readonly #done: Promise<void>;
  #failure: unknown;
  #lastRead = { number: 1, text: '' };
  #overdue: NodeJS.Timeout | undefined;
  readonly #finished = new AbortController();
  readonly #questions: Promise<unknown>[] = [];
  /** By a sentence for the model, whether it was told. */
  readonly #notes = new Map<string, boolean>();

  constructor(handle: string, terminal: CommandHandle, { line, background }: { line: string; background: boolean }) {
    this.handle = handle;
    this.line = line;
    this.background = background;
    this.terminal = terminal;
    this.#done = terminal.exited.then(
      async (exit) => {
        clearTimeout(this.#overdue);
        await terminal.release().catch(() => {});
        this.exit = exit;
        if (!exit.exitCode) this.#finished.abort();
      },
      (error: unknown) => {
        this.#failure = error;
      },
    );
  }

  /** Aborts once it has succeeded or was stopped. A command that failed may only have tired of waiting for an answer. */
  get needsNoAnswer(): AbortSignal {
    return this.#finished.signal;
  }

  /** The user is being asked about something that it waits for, so its time begins anew with the answer. */
  holdUntil(answer: Promise<unknown>): void {
    this.#questions.push(answer);
  }

  note(sentence: string): void {
    if (!this.#notes.has(sentence) && this.#notes.size < MAX_NOTES) this.#notes.set(sentence, false);
  }

  takeNotes(): string[] {
    const untold = [...this.#notes].flatMap(([sentence, told]) => (told ? [] : sentence));
    for (const sentence of untold) this.#notes.set(sentence, true);
    return untold;
  }

  /** Waits for the exit, for `until` to appear in unread output, or for the time to pass. */
  async wait(ms: number, signal: AbortSignal, until?: string): Promise<void> {
    await this.#waitOnce(ms, signal, until);
    while (this.#questions.length > 0) {
      clearTimeout(this.#overdue);
      const open = [...this.#questions];
      await abortable(Promise.all(open), signal);
      this.#questions.splice(0, open.length);
      await this.#waitOnce(ms, signal, until);
    }
  }

  async #waitOnce(ms: number, signal: AbortSignal, until: string | undefined): Promise<void> {
    clearTimeout(this.#overdue);
    const deadline = Date.now() + ms;
    let from = this.#lastRead.number;
    try {
      do {
        if (until) {
          const { text, totalLines } = await this.terminal.page(from, 10_000);
          const read =
            from === this.#lastRead.number && text.startsWith(this.#lastRead.text) ? this.#lastRead.text : '';
          if (text.includes(until, read.length)) return;
          from = Math.max(from, Math.min(from + 10_000, totalLines));
        }
        await within(Math.max(0, Math.min(deadline - Date.now(), until ? POLL_MS : ms)), this.#done, signal);
        if (this.#failure) throw this.#failure;
      } while (!this.exit && Date.now() < deadline);
    } finally {
      if (!this.exit && !this.background)
        this.#overdue = setTimeout(() => void this.stop(), GRACE_MINUTES * 60_000).unref();
    }
  }

  /** Never fails: a terminal that cannot be reached any more has nothing left to end. */
  async stop(): Promise<void> {
    clearTimeout(this.#overdue);
    this.#finished.abort();
    await this.terminal.kill().catch(() => {});
    await within(3000, this.#done);
  }

  /** The output that the model has not read: all of it, or its head and its tail. */
  async readNew(): Promise<string> {
    const { number, text: lastText } = this.#lastRead;
    const { totalLines, text: again } = await this.terminal.page(number, 1);
    const first = again === `${lastText}\n` && lastText ? number + 1 : number;
    const count = totalLines - first + 1;
    if (count <= 0) return '';

    const whole = count <= HEAD.lines + TAIL.lines ? await this.#lines(first, count) : undefined;
    const tail = whole ?? (await this.#lines(totalLines - TAIL.lines + 1, TAIL.lines));
    this.#lastRead = { number: totalLines, text: tail.slice(tail.lastIndexOf('\n') + 1) };
    if (whole !== undefined && whole.length <= HEAD.chars + TAIL.chars) return whole;

    const opening = whole ?? (await this.#lines(first, HEAD.lines));
    const head = headOf(opening, HEAD.chars);
    const next = first + head.split('\n').length - Number(head.length < opening.length);
    const gap = `[… cut, of ${totalLines} lines in all. Read on with manage_command: handle "${this.handle}", line ${next} …]`;
    return `${head}\n${gap}\n${tailOf(tail, TAIL.chars)}`.toWellFormed();
  }

  /** Whole lines within `maxBytes`, and always the first. */
  async readFrom(first: number, maxBytes: number): Promise<string> {
    const { text, totalLines, droppedLines } = await this.terminal.page(first, PAGE.lines);
    const { read } = new TextEncoder().encodeInto(text, new Uint8Array(Math.min(maxBytes, PAGE.bytes)));
    const end = text.lastIndexOf('\n', read - 1) + 1 || text.indexOf('\n') + 1 || text.length;
    const shown = read < text.length ? text.slice(0, end) : text;
    const next = first + (shown === text ? PAGE.lines : shown.split('\n').length - 1);
    const dropped = droppedLines > 0 ? ` ${droppedLines} lines from the middle were not kept.` : '';
    return `${shown}[${totalLines} lines in all.${dropped}${next <= totalLines ? ` Next: line ${next}.` : ''}]`;
  }

  async #lines(first: number, count: number): Promise<string> {
    return (await this.terminal.page(first, count)).text.replace(/\n$/, '');
  }
}
