import type { Patience } from '../glm/chat.ts';
import type { AgentHost } from '../protocol/settings.ts';
import { Models } from './models.ts';
import { createPolicy } from './permissions/policy.ts';
import { Catalog } from './sessions/catalog.ts';
import { ChatStore } from './sessions/store.ts';

/** What all chats share. */
export interface Services {
  host: AgentHost;
  patience: Patience;
  store: ChatStore;
  catalog: Catalog;
  models: Models;
  policy: ReturnType<typeof createPolicy>;
  dispose(): Promise<void>;
}

export function createServices(host: AgentHost, patience: Patience): Services {
  const lifetime = new AbortController();
  const store = new ChatStore(host.env);
  return {
    host,
    patience,
    store,
    catalog: new Catalog(store),
    models: new Models(host, patience, lifetime.signal),
    policy: createPolicy(host),
    async dispose() {
      lifetime.abort();
    },
  };
}
