import { t } from '@vscode/l10n';
import { findModel, type Model } from '../../glm/models.ts';
import { FIRST_CONNECTION, modelChoice } from '../../protocol/connections.ts';
import type { WayAround } from '../../protocol/meta.ts';
import type { AgentSettings } from '../../protocol/settings.ts';
import { type ChatSettings, connectionNames, onConnection } from '../context/chat-settings.ts';
import type { ChatConfig } from '../log/records.ts';
import type { Models } from '../run/models.ts';
import { isOnPlan } from '../run/prices.ts';

/** A connection that the chat is not on shows this many models. */
const MAX_OF_OTHERS = 12;

export interface ModelOptions {
  current: string;
  /** The chat's model, as its host serves it. */
  model: Model;
  isOnPlan: boolean;
  options: { value: string; name: string; description: string }[];
}

/** The model picker: the chat's connection first, then the others. With only the first, the values are plain ids. */
export function modelOptions(models: Models, base: AgentSettings, config: ChatConfig): ModelOptions {
  const own = onConnection(base, config.connection);
  const others = otherConnections(models, base, own);
  const isAlone = others.length === 0 && own.connectionName === FIRST_CONNECTION;
  const optionsOf = (settings: ChatSettings, ids: string[]): ModelOptions['options'] => {
    const label = connectionLabel(models, settings);
    return [...new Set(ids)].map((id) => ({
      value: isAlone ? id : modelChoice(settings.connectionName, id),
      name: isAlone ? id : `${id} · ${label}`,
      description: describeModel(models.describe(id, settings)),
    }));
  };
  return {
    current: isAlone ? config.model : modelChoice(own.connectionName, config.model),
    model: models.describe(config.model, own),
    isOnPlan: isOnPlan(models.usableEndpoint(own)),
    options: [
      ...optionsOf(own, [...models.offeredIds(own), config.model]),
      ...others.flatMap((other) => {
        const glm = models.offeredIds(other).filter((id) => findModel(id).family);
        return optionsOf(other, [models.defaultId(other), ...glm.slice(0, MAX_OF_OTHERS)]);
      }),
    ],
  };
}

/** For each other connection, the model with which the chat could go on: the same one, if it has that. */
export function waysAround(models: Models, base: AgentSettings, config: ChatConfig): WayAround[] {
  const { family } = findModel(config.model);
  return otherConnections(models, base, onConnection(base, config.connection)).map((other) => {
    const same = models.offeredIds(other).find((id) => family && findModel(id).family === family);
    const id = other.model || !same ? models.defaultId(other) : same;
    return { name: connectionLabel(models, other), model: modelChoice(other.connectionName, id) };
  });
}

function otherConnections(models: Models, base: AgentSettings, own: ChatSettings): ChatSettings[] {
  return connectionNames(base)
    .filter((name) => name !== own.connectionName)
    .map((name) => onConnection(base, name))
    .filter((other) => other.connectionName !== FIRST_CONNECTION || models.usableEndpoint(other));
}

/** The user gave the first connection no name, so it goes by its host. */
function connectionLabel(models: Models, settings: ChatSettings): string {
  const endpoint = settings.connectionName === FIRST_CONNECTION ? models.usableEndpoint(settings) : undefined;
  if (!endpoint) return settings.connectionName;
  if (endpoint.host.services) return endpoint.billing === 'plan' ? t('Coding Plan') : t('Pay as you go');
  return endpoint.host.owners ? endpoint.host.name : new URL(endpoint.origin).host;
}

function describeModel({ contextTokens, vision }: Model): string {
  const size =
    contextTokens >= 1e6 ? `${Math.round(contextTokens / 1e5) / 10}M` : `${Math.round(contextTokens / 1e3)}K`;
  return vision ? t('{0} context, sees images', size) : t('{0} context', size);
}
