import type { Patience } from '../../glm/chat.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { Catalog } from '../log/catalog.ts';
import { ChatStore } from '../log/store.ts';
import { McpSupervisor } from '../mcp/supervisor.ts';
import { createPolicy } from '../permissions/policy.ts';
import { LocalWorkspace } from '../project/local-project.ts';
import { Models } from '../run/models.ts';
import { WebTools } from '../tools/web/web-tools.ts';

/** What all chats share. */
export interface Services {
  host: AgentHost;
  store: ChatStore;
  catalog: Catalog;
  models: Models;
  policy: ReturnType<typeof createPolicy>;
  mcp: McpSupervisor;
  workspace: LocalWorkspace;
  web: WebTools;
  dispose(): Promise<void>;
}

export function createServices(host: AgentHost, patience: Patience): Services {
  const lifetime = new AbortController();
  const store = new ChatStore(host.env);
  const mcp = new McpSupervisor(host);
  const workspace = new LocalWorkspace(host);
  const web = new WebTools(host.version);
  return {
    host,
    store,
    catalog: new Catalog(store, host.env),
    models: new Models(host, patience, lifetime.signal),
    policy: createPolicy(host),
    mcp,
    workspace,
    web,
    async dispose() {
      lifetime.abort();
      await Promise.all([mcp.dispose(), web.dispose(), workspace.dispose()]);
    },
  };
}
