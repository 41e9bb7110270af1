import { t } from '@vscode/l10n';
import { ServiceError } from '../../glm/service-error.ts';
import { errorText } from '../../system/errors.ts';
import type { Run } from './run.ts';
import type { Question } from './scope.ts';

/** Someone who is at the desk has answered, or written again, by then. */
const QUESTION_MS = 6000;
const IDLE_MS = 60_000;
/** Claude Code's names for why a request failed. */
const FAILURES: Partial<Record<ServiceError['kind'], string>> = {
  auth: 'authentication_failed',
  balance: 'billing_error',
  quota: 'rate_limit',
  transient: 'server_error',
  model: 'model_not_found',
};

/** The hooks that tell someone who is away. They last from a turn's start until the next turn, or the chat's end. */
export class AwayHooks {
  readonly #run: Run;
  #idle: NodeJS.Timeout | undefined;

  constructor(run: Run) {
    this.#run = run;
  }

  /** Returns what to call once the question is settled. */
  asking({ title, isPermission }: Question): () => void {
    const [type, message] = isPermission
      ? ['permission_prompt', t('GLM Agent needs your permission: {0}', title)]
      : ['elicitation_dialog', t('GLM Agent has a question: {0}', title)];
    const timer = this.#notifyIn(QUESTION_MS, type, message);
    return () => clearTimeout(timer);
  }

  async turnFailed(error: unknown): Promise<void> {
    const subject = (error instanceof ServiceError && FAILURES[error.kind]) || 'unknown';
    const fields = { error: subject, error_details: errorText(error) };
    await this.#run.hooks.tell(this.#run, { event: 'StopFailure', subject, fields }, this.#run.signal);
  }

  /** Whoever pressed Stop is there. */
  turnEnded(): void {
    if (!this.#run.signal.aborted)
      this.#idle = this.#notifyIn(IDLE_MS, 'idle_prompt', t('GLM Agent is waiting for you.'));
  }

  nextTurn(): void {
    clearTimeout(this.#idle);
  }

  /** The chat's own signal has aborted by now. The hooks have their deadlines. */
  async chatClosed(): Promise<void> {
    clearTimeout(this.#idle);
    const occasion = { event: 'SessionEnd', subject: 'other', fields: { reason: 'other' } } as const;
    await this.#run.hooks.tell(this.#run, occasion, new AbortController().signal);
  }

  #notifyIn(ms: number, type: string, message: string): NodeJS.Timeout {
    const { hooks, scope, conversation } = this.#run;
    const notify = (): void => {
      const fields = { notification_type: type, message, title: conversation.ledger.title?.title };
      void hooks.tell(this.#run, { event: 'Notification', subject: type, fields }, scope.signal);
    };
    return setTimeout(notify, ms).unref();
  }
}
