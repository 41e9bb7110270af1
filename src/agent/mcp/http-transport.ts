import { StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { within } from '../../system/abort.ts';

const GOODBYE_MS = 1000;

/**
 * Makes the goodbye the last thing that a server hears. Each message has a connection of its own, so the cancellation of
 * a request that was under way could otherwise arrive after it.
 */
export class HttpTransport extends StreamableHTTPClientTransport {
  readonly #sending = new Set<Promise<void>>();
  #isEnding = false;

  override send(...message: Parameters<StreamableHTTPClientTransport['send']>): Promise<void> {
    if (this.#isEnding) return Promise.reject(new Error('The connection is closing.'));
    const sent = super.send(...message).finally(() => this.#sending.delete(sent));
    this.#sending.add(sent);
    return sent;
  }

  async sayGoodbye(): Promise<void> {
    this.#isEnding = true;
    await within(GOODBYE_MS, Promise.allSettled(this.#sending));
    await within(GOODBYE_MS, this.terminateSession()).catch(() => {});
  }
}
