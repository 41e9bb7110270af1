/** What can be done about a failure. Only `transient` is retried. */
export type FailureKind =
  | 'transient'
  | 'overflow'
  | 'filtered'
  | 'auth'
  | 'model'
  /** It comes back by itself. */
  | 'quota'
  /** It comes back only if the user pays. */
  | 'balance'
  | 'image'
  | 'bad_request'
  | 'fatal';

/** What a failure says beside its kind. */
export interface FailureFacts {
  /** The host's own words, without the key. */
  said?: string;
  retryAfterMs?: number;
  /** The host limits the rate of requests, or how many run at once. */
  throttled?: boolean;
  /** Nothing serves the path that was asked for. */
  noApi?: boolean;
  /** When a spent quota comes back, in epoch ms. */
  resetsAt?: number;
  /** The context size that the host names. */
  contextTokens?: number;
  /** The same request would pass with this `max_tokens`. */
  roomTokens?: number;
}

/** A failure of the service. Its message is a sentence for the user. */
export class ServiceError extends Error {
  readonly kind: FailureKind;
  readonly facts: FailureFacts;

  constructor(kind: FailureKind, message: string, facts: FailureFacts = {}) {
    super(message);
    this.name = 'ServiceError';
    this.kind = kind;
    this.facts = facts;
  }
}

export function failedWith(error: unknown, ...kinds: FailureKind[]): error is ServiceError {
  return error instanceof ServiceError && kinds.includes(error.kind);
}

/** No other request on this connection would fare better, so there is no way around it. */
export function blocksConnection(error: unknown): error is ServiceError {
  return failedWith(error, 'auth', 'quota', 'balance');
}
