import type { PromptResponse } from '@agentclientprotocol/sdk/unstable';
import { Serial } from '../../system/serial.ts';
import type { RecordOf } from '../log/records.ts';
import type { Steering } from '../run/scope.ts';

/** Runs a chat's turns one at a time, and holds the messages that are meant for the running one. */
export class PromptQueue {
  readonly steering: Steering[] = [];
  readonly #serial = new Serial();
  readonly #turns = new Set<AbortController>();

  get busy(): boolean {
    return this.#turns.size > 0;
  }

  /** `requestSignal` cancels this prompt alone. */
  run(turn: (signal: AbortSignal) => Promise<PromptResponse>, requestSignal: AbortSignal): Promise<PromptResponse> {
    const controller = new AbortController();
    const signal = AbortSignal.any([controller.signal, requestSignal]);
    this.#turns.add(controller);
    return new Promise((resolve, reject) => {
      const leaveQueue = (): void => resolve({ stopReason: 'cancelled' });
      signal.addEventListener('abort', leaveQueue);
      this.#serial
        .run(async (): Promise<PromptResponse> => {
          signal.removeEventListener('abort', leaveQueue);
          try {
            return signal.aborted ? { stopReason: 'cancelled' } : await turn(signal);
          } finally {
            this.#turns.delete(controller);
            for (const { settle } of this.steering.splice(0)) settle(false);
          }
        })
        .then(resolve, reject);
    });
  }

  steer(message: RecordOf<'user'>): Promise<boolean> {
    return new Promise((settle) => (this.busy ? this.steering.push({ message, settle }) : settle(false)));
  }

  /** Resolves once the running turn has logged its end. */
  async cancelAll(): Promise<void> {
    for (const turn of this.#turns) turn.abort();
    await this.#serial.run(async () => {});
  }
}
