import { FIRST_CONNECTION } from '../../protocol/connections.ts';
import type { AgentSettings } from '../../protocol/settings.ts';

/** The settings as one connection sees them: its own address, key and models stand in the first one's place. */
export interface ChatSettings extends AgentSettings {
  connectionName: string;
  /** The connection has left the settings. Nothing may be sent, least of all to another one. */
  missing?: boolean;
  host?: string;
}

export function onConnection(settings: AgentSettings, name = FIRST_CONNECTION): ChatSettings {
  if (name === FIRST_CONNECTION) return { ...settings, connectionName: name };
  const entry = settings.connections?.find((each) => each.name === name);
  return {
    ...settings,
    connectionName: name,
    missing: !entry,
    // Z.AI's own addresses say which billing they are for, and no other host has the plan.
    billing: 'payg',
    availableModels: undefined,
    apiKey: entry?.apiKey,
    baseUrl: entry?.baseUrl,
    host: entry?.host,
    model: entry?.model,
    economyModel: entry?.economyModel,
    visionModel: entry?.visionModel,
    contextTokens: entry?.contextTokens,
    maxTokens: entry?.maxTokens,
  };
}

export function connectionNames({ connections = [] }: AgentSettings): string[] {
  return [FIRST_CONNECTION, ...connections.map(({ name }) => name)];
}
