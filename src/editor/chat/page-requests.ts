import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chat } from '../../client/chat/chat.ts';
import type { Handlers } from '../../client/panel/panel-actions.ts';
import { rewind } from '../../client/chat/rewind.ts';
import { FIRST_CONNECTION } from '../../protocol/connections.ts';
import type { RewindScope } from '../../protocol/panel-state.ts';
import type { EditorActions } from '../../protocol/panel.ts';
import { activeContext } from '../attachments/active-context.ts';
import { attachUris } from '../attachments/attach-uris.ts';
import { editorAtWork } from '../files/documents.ts';
import { exportChat } from './commands.ts';
import { findMentions, resolveMention } from '../attachments/mentions.ts';
import { openFile } from '../files/open-file.ts';
import { openImage } from '../files/open-image.ts';
import { confirmDelete } from '../worktrees/dialogs.ts';
import { actOnWorktree } from '../worktrees/worktree-commands.ts';
import type { ChatParts } from './parts.ts';

/** The only commands that the page can run. */
const COMMANDS: Record<EditorActions['command']['name'], string> = {
  setApiKey: 'glmAgent.setApiKey',
  addConnection: 'glmAgent.addConnection',
  selectModel: 'glmAgent.selectModel',
  showAcpTraffic: 'glmAgent.showAcpTraffic',
  manageTrust: 'workbench.trust.manage',
  openFolder: 'vscode.openFolder',
};

export function editorHandlers({
  chats,
  connections,
  history,
  index,
  otherAgents,
  outputs,
  view,
}: ChatParts): Handlers<EditorActions> {
  let latestQuery = '';
  let attaching: Promise<unknown> | undefined;
  return {
    setUp: ({ connection }) => connections.setKey(FIRST_CONNECTION, connection),
    command: ({ name }) => vscode.commands.executeCommand(COMMANDS[name]),
    signIn: ({ methodId }, chat) => otherAgents.signIn(chat, methodId),
    submit: async ({ text, steer, withActive, offPeak }, chat) => {
      // A quick Enter must not leave a slow mention, such as the diff, behind.
      if (attaching) await attaching;
      const context = withActive ? activeContext() : undefined;
      // A command takes a selection as its subject, but the mere name of a file would only distract it.
      const attached = context && (context.kind === 'selection' || !text.startsWith('/')) ? [context] : [];
      chat.submit(text, steer, attached, offPeak);
      chats.options.drafts.addPrompt(text);
    },
    findMentions: async ({ query }, chat) => {
      latestQuery = query;
      for await (const mentions of findMentions(index, query, chat)) {
        if (query !== latestQuery) return;
        view.post({ type: 'mentions', query, mentions });
      }
    },
    mention: ({ mention }, chat) => {
      const attached = resolveMention(mention, chat).then((attachments) => chat.outbox.attach(attachments));
      attaching = attached.catch(() => {}).finally(() => (attaching = undefined));
      return attached;
    },
    pickFiles: async (_, chat) => {
      const uris = await vscode.window.showOpenDialog({
        canSelectMany: true,
        openLabel: t('Attach'),
        defaultUri: vscode.workspace.workspaceFolders?.[0]?.uri,
      });
      await attachUris(chat, view, uris ?? []);
    },
    dropUris: ({ uris }, chat) =>
      attachUris(
        chat,
        view,
        uris.map((uri) => vscode.Uri.parse(uri)),
      ),
    openFile: ({ path, line }, chat) => openFile(index, chat.worktree?.locate(path) ?? path, line),
    openImage: ({ url }) => openImage(url),
    // As text, which VS Code takes too: a Uri decodes the query, and so breaks a signed link.
    openLink: ({ url }) => /^(https?|mailto):/i.test(url) && vscode.env.openExternal(url as unknown as vscode.Uri),
    copy: ({ text }) => vscode.env.clipboard.writeText(text),
    insert: ({ text }) => insertAtCursor(text),
    rewind: ({ id }, chat) => askAndRewind(chat, id),
    worktree: ({ action }, chat) => actOnWorktree(chat, action),
    deleteSaved: async ({ sessionId, title }) => {
      const worktree = await confirmDelete(
        title,
        chats.options.workbench.workspace.worktrees,
        history.worktreeOf(sessionId),
      );
      if (!worktree) return;
      await history.delete(sessionId, worktree);
      view.post({ type: 'historyChanged' });
    },
    exportSaved: ({ sessionId }) => exportChat(history, sessionId),
    warn: ({ text }) => outputs.report(text),
  };
}

async function insertAtCursor(text: string): Promise<void> {
  const editor = editorAtWork();
  if (!editor) throw new Error(t('Open a file and place the cursor where the code should go.'));
  // A snippet takes on the indentation of the place where it lands.
  await editor.insertSnippet(new vscode.SnippetString().appendText(text));
}

async function askAndRewind(chat: Chat, messageId: string): Promise<void> {
  const choices: (vscode.QuickPickItem & { scope: RewindScope })[] = [
    {
      scope: 'both',
      label: t('Files and conversation'),
      detail: t('Restore the files, and take back this message and all after it'),
    },
    { scope: 'files', label: t('Files only'), detail: t('Restore the files, and keep the conversation') },
    { scope: 'conversation', label: t('Conversation only'), detail: t('Keep the files as they are now') },
  ];
  const offered = choices.filter(({ scope }) => scope === 'files' || chat.state.can.rewind);
  const choice = await vscode.window.showQuickPick(offered, { title: t('Rewind to before this message') });
  if (choice) await rewind(chat, messageId, choice.scope);
}
