import type { AgentApp } from '@agentclientprotocol/sdk/unstable';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import type { AgentDefinition } from './agent-link.ts';

export type AgentFactory = () => Promise<{ app: AgentApp; dispose(): Promise<void> }>;

/** Our own agent, in this process, over the SDK's in-memory transport. */
export function builtInAgent(create: AgentFactory): AgentDefinition {
  return {
    id: BUILT_IN_AGENT,
    name: 'GLM Agent',
    async launch(client) {
      const agent = await create();
      return { connection: client.connect(agent.app), stop: () => agent.dispose().then(() => ({})) };
    },
  };
}
