import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import type { SharedServers } from '../acp/shared-servers.ts';
import type { ServedChat } from '../editor-tools/calls.ts';

export interface ChatServers extends SharedServers {
  /** The chat has closed, or is given its servers anew. */
  withdraw?(): void;
}

/** The MCP servers that a chat's agent is given: the user's own, and the editor's tools unless it has its own way to them. */
export async function serversFor(chat: ServedChat, cwd: string): Promise<ChatServers> {
  const { definition, capabilities, offer } = chat.link;
  const { servers = [], problems = [] } = (await definition.mcpServers?.(cwd, capabilities.mcpCapabilities)) ?? {};
  if (offer.editorTools || !definition.getsEditorTools?.()) return { servers, problems };
  try {
    const { offerEditorTools } = await import('../editor-tools/offer.ts');
    const { server, withdraw } = await offerEditorTools(chat);
    return { servers: [...servers, server], problems, withdraw };
  } catch (error) {
    return {
      servers,
      problems: [...problems, t("This agent was not given the editor's tools. {0}", errorText(error))],
    };
  }
}
