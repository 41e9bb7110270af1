import type * as acp from '@agentclientprotocol/sdk/unstable';
import { isNews, type Observed } from '../../protocol/changes.ts';
import type { ChatWatcher, OpenWatch } from '../../workspace/watch/chat-watcher.ts';

/** An agent does not wait for us between saying that a call begins and acting. */
const LATE_WORD_MS = 200;
/** File times come from a coarser clock than ours. */
const CLOCK_SLACK_MS = 10;
const READING: (acp.ToolKind | null | undefined)[] = ['read', 'search', 'think', 'fetch', 'switch_mode'];

/** In epoch ms. */
interface Period {
  from: number;
  to: number;
  /** When the user allowed its call, or we started its command. */
  grantedAt?: number;
}

/**
 * For an agent that may write straight to disk at any moment, the whole turn is watched. What changes while one of its
 * calls runs is its work. What changes between them may as well be the user's, and so is unsure. So is what
 * changes while a question waits for the user.
 */
export class ProcessWatch {
  readonly #watcher: ChatWatcher;
  readonly #onObserved: (callId: string, observed: Observed) => void;
  #watch: OpenWatch | undefined;
  #periods: Period[] = [];
  #questions: Period[] = [];
  /** By call. A call that only reads has no period. */
  readonly #calls = new Map<string, Period | undefined>();
  #looks: Promise<unknown> = Promise.resolve();
  #reportsCalls = false;
  #lastWord = 0;

  constructor(watcher: ChatWatcher, onObserved: (callId: string, observed: Observed) => void) {
    this.#watcher = watcher;
    this.#onObserved = onObserved;
  }

  async beginTurn(): Promise<void> {
    this.#periods = [];
    this.#questions = [];
    this.#calls.clear();
    this.#watch = await this.#watcher.watch((at) => this.#vouchesFor(at));
    this.#lastWord = Date.now();
  }

  async endTurn(): Promise<void> {
    this.#watch = undefined;
    await this.#looks;
  }

  receive(update: acp.SessionUpdate): void {
    const previousWord = this.#lastWord;
    this.#lastWord = Date.now();
    if (update.sessionUpdate !== 'tool_call' && update.sessionUpdate !== 'tool_call_update') return;
    this.#reportsCalls = true;
    const { toolCallId, kind, status } = update;
    const over = status === 'completed' || status === 'failed';
    if (!this.#calls.has(toolCallId)) {
      // One that is reported only once it is over began some time after the agent's last word.
      const from = (over ? previousWord : Date.now()) - LATE_WORD_MS;
      this.#calls.set(toolCallId, READING.includes(kind) ? undefined : this.#open(from));
      if (!over && !READING.includes(kind)) this.#track(this.#watch?.look(update.title ?? undefined));
    }
    const period = this.#calls.get(toolCallId);
    if (!over || !period || period.to !== Infinity) return;
    period.to = Date.now();
    this.#track(this.#watch?.collect().then((observed) => isNews(observed) && this.#onObserved(toolCallId, observed)));
  }

  /** While the agent waits for the user, it is the user who changes files. `callId` is the call that it asks about. */
  async duringQuestion<Answer>(answer: Promise<Answer>, callId?: string): Promise<Answer> {
    const question = { from: Date.now(), to: Infinity };
    this.#questions.push(question);
    if (callId !== undefined) {
      this.#reportsCalls = true;
      const period = this.#calls.get(callId);
      if (period) period.to = question.from;
    }
    try {
      return await answer;
    } finally {
      await this.#watch?.collect();
      question.to = Date.now() - CLOCK_SLACK_MS;
      if (callId !== undefined) this.#calls.set(callId, this.#grant());
    }
  }

  /** For a command that we start on the agent's behalf. Call the result when it has ended. */
  async beforeCommand(): Promise<() => void> {
    await this.#watch?.collect();
    const period = this.#grant();
    return () => {
      period.to = Date.now();
    };
  }

  #grant(): Period {
    const now = Date.now();
    return this.#open(now - CLOCK_SLACK_MS, now);
  }

  #open(from: number, grantedAt?: number): Period {
    const period = { from, to: Infinity, grantedAt };
    this.#periods.push(period);
    return period;
  }

  #track(look: Promise<unknown> | undefined): void {
    this.#looks = Promise.allSettled([this.#looks, look]);
  }

  #vouchesFor(at: number): boolean {
    const waiting = this.#questions.filter(({ from, to }) => from + 1 < at && at < to);
    // Of the calls that are open while a question waits, only one that was let go since is known to be at work.
    const works = ({ from, to, grantedAt = 0 }: Period): boolean =>
      from <= at && at <= to + 1 && waiting.every((question) => question.from < grantedAt);
    if (this.#periods.some(works)) return true;
    if (this.#reportsCalls || waiting.length > 0) return false;
    this.#watcher.note('unreported');
    return true;
  }
}
