import type { Chats } from '../../client/chat/chats.ts';
import type { History } from '../../client/chat/history.ts';
import type { Account } from '../account/account.ts';
import type { ConnectionCommands } from '../account/connection-commands.ts';
import type { ChatView } from './chat-view.ts';
import type { OtherAgents } from '../agents/other-agents.ts';
import type { Outputs } from '../status/outputs.ts';
import type { Quota } from '../account/quota.ts';
import type { WorkspaceIndex } from '../attachments/workspace-index.ts';

/** What the palette's commands and the page's requests work with. */
export interface ChatParts {
  account: Account;
  chats: Chats;
  connections: ConnectionCommands;
  history: History;
  index: WorkspaceIndex;
  otherAgents: OtherAgents;
  outputs: Outputs;
  quota: Quota;
  view: ChatView;
}
