import { RequestError } from '@agentclientprotocol/sdk/unstable';

const AUTH_REQUIRED = -32000;
const NOT_FOUND = -32002;

export function needsSignIn(error: unknown): boolean {
  return error instanceof RequestError && error.code === AUTH_REQUIRED;
}

export function isNotFound(error: unknown): boolean {
  return error instanceof RequestError && error.code === NOT_FOUND;
}

export function errorData(error: unknown): Record<string, unknown> {
  const data = error instanceof RequestError ? error.data : undefined;
  return typeof data === 'object' && data !== null ? { ...data } : {};
}

/** The SDK turns a thrown error into "Internal error", and moves its text into the data. */
export function describeError(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  const { details } = errorData(error);
  if (typeof details !== 'string' || message.includes(details)) return message;
  return message === 'Internal error' ? details : `${message}: ${details}`;
}
