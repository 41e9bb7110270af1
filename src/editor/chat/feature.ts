import { createHash } from 'node:crypto';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { builtInAgent, type AgentFactory } from '../../client/acp/built-in-agent.ts';
import { Drafts } from '../../client/chat/drafts.ts';
import { Chats } from '../../client/chat/chats.ts';
import { History } from '../../client/chat/history.ts';
import { createDispatcher } from '../../client/panel/panel-actions.ts';
import { Traffic } from '../../client/acp/traffic.ts';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import type { ChatApi } from './api.ts';
import type { Account } from '../account/account.ts';
import { ConnectionCommands } from '../account/connection-commands.ts';
import { createAgentHost } from '../agents/agent-host.ts';
import { ChatView } from './chat-view.ts';
import { registerCommands } from './commands.ts';
import { chatFolders } from '../files/folders.ts';
import { OtherAgents } from '../agents/other-agents.ts';
import { notifyOfChats } from '../status/notifications.ts';
import { Outputs } from '../status/outputs.ts';
import { editorHandlers } from './page-requests.ts';
import { Quota } from '../account/quota.ts';
import type { ChatParts } from './parts.ts';
import { createStatusBar } from '../status/status-bar.ts';
import { WrittenWork } from '../undo/written-work.ts';
import type { EditorWorkbench } from '../workbench.ts';
import { WorkspaceIndex } from '../attachments/workspace-index.ts';

export interface ChatFeature {
  api: ChatApi;
  chats: Chats;
  view: ChatView;
  /** Ends every chat and agent. */
  close(): Promise<void>;
}

/** Puts the chat's parts together: the client, the panel, the commands and the status bar. */
export function registerChat(
  context: vscode.ExtensionContext,
  account: Account,
  workbench: EditorWorkbench,
  loadAgent: (host: AgentHost) => ReturnType<AgentFactory>,
): ChatFeature {
  const version = String(context.extension.packageJSON.version);
  const traffic = new Traffic();
  const outputs = new Outputs(traffic);
  const otherAgents = new OtherAgents(account, traffic);
  const ours = builtInAgent(() => loadAgent(createAgentHost(account, traffic, outputs.log, version, context.secrets)));
  const drafts = new Drafts(draftsFile(context), (text) => outputs.report(text));
  const chats = new Chats({
    workbench,
    drafts,
    traffic,
    version,
    folders: chatFolders,
    agents: () => [ours, ...otherAgents.list()],
  });
  const history = new History(chats);
  const view = new ChatView(context.extensionUri, chats, account, workbench.focus);
  const index = new WorkspaceIndex();
  const quota = new Quota(chats);
  const connections = new ConnectionCommands(account, chats, traffic);
  const parts: ChatParts = { account, chats, connections, history, index, otherAgents, outputs, quota, view };
  const dispatch = createDispatcher(chats, history, editorHandlers(parts), (message) => view.post(message));

  context.subscriptions.push(
    view,
    index,
    quota,
    outputs,
    new WrittenWork(
      chats,
      workbench.changes,
      () => view.reveal(false),
      (error) => outputs.report(error),
    ),
    registerCommands(parts),
    createStatusBar(chats, quota),
    notifyOfChats(chats, () => view.reveal(true)),
    vscode.workspace.onDidChangeWorkspaceFolders(() => chats.updateFolders()),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('glmAgent') && chats.retryFailed()),
    { dispose: account.changed.on(() => chats.retryFailed()) },
    {
      dispose: view.requested.on((message) => void dispatch(message).catch((error: unknown) => outputs.report(error))),
    },
  );
  return {
    api: createApi(parts),
    chats,
    view,
    close: () => chats.dispose().finally(() => workbench.workspace.dispose()),
  };
}

function createApi({ chats, view }: ChatParts): ChatApi {
  return {
    reveal: () => view.reveal(true),
    async attach(attachments) {
      chats.active.outbox.attach(attachments);
      await view.reveal(true);
    },
    async send(text, attachments = []) {
      chats.active.turns.send({ text, attachments });
      await Promise.all([view.reveal(false), chats.active.open()]);
    },
    request: (method, params, signal) => chats.link(BUILT_IN_AGENT).request(method, params, signal),
  };
}

/** Not in workspace storage, whose folder VS Code changes while an old extension host still holds it. */
function draftsFile(context: vscode.ExtensionContext): string {
  const name = createHash('sha256').update(chatFolders().cwd).digest('hex').slice(0, 16);
  return join(context.globalStorageUri.fsPath, 'panel', `${name}.json`);
}
