import type { Endpoint } from '../../glm/endpoint.ts';
import { isOnPlan, WEB_CALL } from '../run/prices.ts';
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
  const webTools = web.tools(current).map((tool) => charged(tool, current));
  // A chat that already lists them keeps them, so that its calls get the reason.
  const isListed = chat.saved.ledger.last('setup')?.tools.some(({ name }) => name === webTools[0]?.name);
  const hasWeb = endpoint?.host.services && (isListed || !web.wasRefused(endpoint));
  const vision = imageAnalysisTool((question, signal) =>
    models.eyes(chat.settings, chat.config.model)(question, signal),
  );
  return [...(hasWeb ? webTools : []), ...(models.visionId(chat.settings, chat.config.model) ? [vision] : [])];
}

/** The plan takes credits for a search or a read, but the later parts of a page come from the same read. */
function charged(tool: Tool, current: () => Endpoint): Tool {
  return {
    ...tool,
    async describe(input, context) {
      const action = await tool.describe(input, context);
      const run: typeof action.run = async (decision) => {
        const isCharged = isOnPlan(current()) && !(input as { offset?: number }).offset;
        return { ...(await action.run(decision)), ...(isCharged && { usage: WEB_CALL }) };
      };
      return { ...action, run };
    },
  };
}
