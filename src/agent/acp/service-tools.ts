import type { Endpoint } from '../../glm/endpoint.ts';
import type { TurnScope } from '../run/scope.ts';
import type { Tool } from '../tools/tool.ts';
import { imageAnalysisTool } from '../tools/vision/image-analysis.ts';
import type { Services } from './services.ts';

/** The web and vision tools, as far as the chat's connection has them. A call goes to the connection of its moment. */
export function serviceTools(
  { models, web }: Pick<Services, 'models' | 'web'>,
  chat: Pick<TurnScope, 'settings' | 'config' | 'saved'>,
): Tool[] {
  const endpoint = models.usableEndpoint(chat.settings);
  const current = (): Endpoint => models.endpoint(chat.settings);
  const search = web.searchTool(current);
  // A chat that already lists it keeps it, so that its calls get the reason.
  const isListed = chat.saved.ledger.last('setup')?.tools.some(({ name }) => name === search.name);
  const hasSearch = endpoint?.host.services && (isListed || !web.wasRefused(endpoint));
  const vision = imageAnalysisTool((question, signal) =>
    models.eyes(chat.settings, chat.config.model)(question, signal),
  );
  return [
    ...(hasSearch ? [search] : []),
    web.readerTool(current),
    ...(models.visionId(chat.settings, chat.config.model) ? [vision] : []),
  ];
}
