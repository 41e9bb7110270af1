/** What can be done about a failure. Only `transient` is retried. */
export type FailureKind = 'transient' | 'overflow' | 'filtered' | 'auth' | 'model' | 'quota' | 'bad_request' | 'fatal';

/** A failure of the service. Its message is a sentence for the user. */
export class ServiceError extends Error {
  readonly kind: FailureKind;
  readonly retryAfterMs: number | undefined;

  constructor(kind: FailureKind, message: string, retryAfterMs?: number) {
    super(message);
    this.name = 'ServiceError';
    this.kind = kind;
    this.retryAfterMs = retryAfterMs;
  }
}

export function failedWith(error: unknown, kind: FailureKind): error is ServiceError {
  return error instanceof ServiceError && error.kind === kind;
}
