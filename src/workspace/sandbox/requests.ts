import { randomUUID } from 'node:crypto';
import type { SandboxRequest, Wanted } from '../../protocol/sandbox.ts';

const CLOSED = 'The chat was closed.';

/** What a chat's confined commands wait for. The agent takes each request, and answers it by its rules or the user's word. */
export class Requests {
  readonly #waiting = new Map<string, (refusal: string | undefined) => void>();
  readonly #untaken: SandboxRequest[] = [];
  readonly #takers = new Set<(request: SandboxRequest | null) => void>();
  #closed = false;

  /** Settles with the reason for a refusal, or with undefined where it is allowed. */
  ask(wanted: Wanted, terminalId: string | undefined): Promise<string | undefined> {
    if (this.#closed) return Promise.resolve(CLOSED);
    const request = { ...wanted, id: randomUUID(), terminalId };
    const answered = new Promise<string | undefined>((resolve) => this.#waiting.set(request.id, resolve));
    const [take] = this.#takers;
    if (take) take(request);
    else this.#untaken.push(request);
    return answered;
  }

  /** Waits for a request. Null once the chat is closed, or the signal has aborted. */
  next(signal: AbortSignal): Promise<SandboxRequest | null> {
    if (this.#closed || signal.aborted) return Promise.resolve(null);
    if (this.#untaken.length > 0) return Promise.resolve(this.#untaken.shift()!);
    return new Promise((resolve) => {
      const giveUp = (): void => take(null);
      const take = (request: SandboxRequest | null): void => {
        this.#takers.delete(take);
        signal.removeEventListener('abort', giveUp);
        resolve(request);
      };
      this.#takers.add(take);
      signal.addEventListener('abort', giveUp);
    });
  }

  answer(id: string, refusal: string | undefined): void {
    this.#waiting.get(id)?.(refusal);
    this.#waiting.delete(id);
  }

  close(): void {
    this.#closed = true;
    for (const id of this.#waiting.keys()) this.answer(id, CLOSED);
    for (const take of this.#takers) take(null);
  }
}
