import type { ElicitationSchema } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { isSafePage } from '../../protocol/forms.ts';
import { abortable } from '../../system/abort.ts';
import type { ElicitRequestParams, Progress, RequestOptions } from './connect.ts';
import type { McpUser, UserAnswer } from './user.ts';

const SILENCE_MINUTES = 5;
/** The deadline is ours, so the SDK's is as late as a timer can be. */
const NEVER_MS = 2 ** 31 - 1;

/** On whose behalf a request is made. */
export interface Caller {
  user: McpUser;
  signal: AbortSignal;
  toolCallId?: string;
  onProgress?(progress: Progress): void;
}

interface Open {
  caller: Caller;
  signal: AbortSignal;
  /** The forms that are on show for it. */
  forms: number;
  restartClock(): void;
}

/** The requests that one server is working on: their deadlines, and whom its questions go to. */
export class OpenRequests {
  readonly #server: string;
  readonly #open = new Set<Open>();

  constructor(server: string) {
    this.#server = server;
  }

  /** The deadline starts anew with each report of progress, and rests while the user has a form. */
  async run<Result>(
    caller: Caller,
    send: (signal: AbortSignal, options: RequestOptions) => Promise<Result>,
  ): Promise<Result> {
    const [deadline, ended] = [new AbortController(), new AbortController()];
    const signal = AbortSignal.any([caller.signal, deadline.signal]);
    let timer: NodeJS.Timeout | undefined;
    const expire = (): void => {
      if (open.forms > 0) return;
      deadline.abort(new Error(t('The request timed out after {0} minutes without progress.', SILENCE_MINUTES)));
    };
    const restartClock = (): void => {
      clearTimeout(timer);
      if (!ended.signal.aborted) timer = setTimeout(expire, SILENCE_MINUTES * 60_000);
    };
    const onprogress = (progress: Progress): void => {
      restartClock();
      caller.onProgress?.(progress);
    };
    const open: Open = { caller, signal: AbortSignal.any([signal, ended.signal]), forms: 0, restartClock };
    this.#open.add(open);
    restartClock();
    try {
      return await abortable(send(signal, { timeout: NEVER_MS, onprogress }), signal);
    } finally {
      this.#open.delete(open);
      clearTimeout(timer);
      ended.abort();
    }
  }

  /** MCP does not say which request a question belongs to. It goes to the newest that has none yet. */
  async elicit(params: ElicitRequestParams, withdrawn: AbortSignal): Promise<UserAnswer> {
    const all = [...this.#open];
    const open = all.findLast(({ forms }) => forms === 0) ?? all.at(-1);
    if (!open) throw new Error('This client shows a question only during one of its own requests.');
    if (params.mode === 'url' && !isSafePage(params.url)) throw new Error('This client opens only HTTPS pages.');
    const { user, toolCallId } = open.caller;
    const message = t('The MCP server {0} asks: {1}', this.#server, params.message);
    const subject =
      params.mode === 'url' ? { url: params.url } : { schema: params.requestedSchema as ElicitationSchema };
    const signal = AbortSignal.any([open.signal, withdrawn]);
    open.forms++;
    try {
      return await user.ask({ message, toolCallId, ...subject }, signal);
    } catch (error) {
      if (signal.aborted) return { action: 'cancel' };
      throw error;
    } finally {
      open.forms--;
      open.restartClock();
    }
  }
}
