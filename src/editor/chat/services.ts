import type { Chats } from '../../client/chats.ts';
import type { History } from '../../client/history.ts';
import type { Account } from './account.ts';
import type { ChatView } from './chat-view.ts';
import type { OtherAgents } from './other-agents.ts';
import type { Outputs } from './outputs.ts';
import type { Quota } from './quota.ts';
import type { WorkspaceIndex } from './workspace-index.ts';

/** What the palette's commands and the page's requests work with. */
export interface Services {
  account: Account;
  chats: Chats;
  history: History;
  index: WorkspaceIndex;
  otherAgents: OtherAgents;
  outputs: Outputs;
  quota: Quota;
  view: ChatView;
}
