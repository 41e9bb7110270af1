import type { Endpoint } from '../../glm/endpoint.ts';
import { fetchServed, type Served, silentLimit } from '../../glm/served.ts';
import { within } from '../../system/abort.ts';

/** A server of the user's own may be started, or load another model, at any time. */
const FRESH_MS = { read: 300_000, unread: 5000 };
/** Only the first reading is waited for to its end. */
const REREAD_WAIT_MS = 500;

interface Entry {
  served: Served;
  readAt?: number;
  reading?: Promise<void>;
  /** Models that answered and were still not listed as loaded, such as those in the host's cloud. */
  neverLoaded?: Set<string>;
}

/** What each account is served, as last read. */
export class ModelLists {
  readonly #signal: AbortSignal;
  readonly #entries = new Map<string, Entry>();

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  known(endpoint: Endpoint): Served {
    return this.#entries.get(accountOf(endpoint))?.served ?? { host: endpoint.host, models: new Map() };
  }

  async refresh(endpoint: Endpoint, force = false): Promise<void> {
    const entry = this.#entries.get(accountOf(endpoint)) ?? { served: this.known(endpoint) };
    this.#entries.set(accountOf(endpoint), entry);
    const { readAt, served } = entry;
    const isFresh = readAt && Date.now() - readAt < FRESH_MS[served.models.size > 0 ? 'read' : 'unread'];
    if (isFresh && !force) return;
    entry.reading ??= fetchServed(endpoint, this.#signal).then((latest) => {
      // A list that was read once outlasts a moment without the server.
      if (latest.models.size > 0 || force) entry.served = latest;
      entry.readAt = Date.now();
      entry.neverLoaded = undefined;
      entry.reading = undefined;
    });
    await (readAt && !force ? within(REREAD_WAIT_MS, entry.reading) : entry.reading);
  }

  /**
   * After a reply, learns the size with which the host has just loaded the model. Where `wasCut`, it returns that size
   * instead, for the chat to learn as it does from a refusal.
   */
  async learnLimit(endpoint: Endpoint, id: string, wasCut: (limit: number) => boolean): Promise<number | undefined> {
    const entry = this.#entries.get(accountOf(endpoint));
    if (!entry || entry.neverLoaded?.has(id) || silentLimit(entry.served, id) !== 'unloaded') return undefined;
    const latest = await fetchServed(endpoint, this.#signal);
    const limit = silentLimit(latest, id);
    if (limit === 'unloaded') (entry.neverLoaded ??= new Set()).add(id);
    if (typeof limit !== 'number') return undefined;
    if (wasCut(limit)) return limit;
    entry.served = latest;
    return undefined;
  }
}

export function accountOf({ baseUrl, apiKey, host, hostIsCertain }: Endpoint): string {
  return `${baseUrl} ${apiKey} ${hostIsCertain && host.id}`;
}
