import type { Patience } from '../glm/chat.ts';
import type { AgentHost } from '../protocol/settings.ts';
import { McpSupervisor } from './mcp/supervisor.ts';
import { Models } from './models.ts';
import { createPolicy } from './permissions/policy.ts';
import { Catalog } from './sessions/catalog.ts';
import { ChatStore } from './sessions/store.ts';
import type { Tool } from './tools/tool.ts';
import { imageAnalysisTool } from './vision/image-analysis.ts';
import { webTools } from './web/web-tools.ts';

/** What all chats share. */
export interface Services {
  host: AgentHost;
  patience: Patience;
  store: ChatStore;
  catalog: Catalog;
  models: Models;
  policy: ReturnType<typeof createPolicy>;
  mcp: McpSupervisor;
  /** The tools that Z.AI's other services provide. */
  serviceTools: Tool[];
  dispose(): Promise<void>;
}

export function createServices(host: AgentHost, patience: Patience): Services {
  const lifetime = new AbortController();
  const store = new ChatStore(host.env);
  const mcp = new McpSupervisor(host);
  const web = webTools(host);
  return {
    host,
    patience,
    store,
    catalog: new Catalog(store),
    models: new Models(host, patience, lifetime.signal),
    policy: createPolicy(host),
    mcp,
    serviceTools: [...web.tools, imageAnalysisTool(host)],
    async dispose() {
      lifetime.abort();
      await Promise.all([mcp.dispose(), web.dispose()]);
    },
  };
}
