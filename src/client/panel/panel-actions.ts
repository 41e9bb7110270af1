import { basename } from 'node:path';
import { t } from '@vscode/l10n';
import type { ActionMessage, ChatActions, EditorActions, HistoryActions, HostMessage } from '../../protocol/panel.ts';
import type { Chat } from '../chat/chat.ts';
import type { Chats } from '../chat/chats.ts';
import type { History } from '../chat/history.ts';
import { finishRestore, resend, revert, takeBack, undoRewind } from '../chat/rewind.ts';
import { listTimeline, restoreStep, showStep, showWork } from '../chat/timeline.ts';

export type Handlers<Actions> = { [Type in keyof Actions]: (request: Actions[Type], chat: Chat) => unknown };

/** Serves the page's requests: those about chats here, and the rest through `editor`. */
export function createDispatcher(
  chats: Chats,
  history: History,
  editor: Handlers<EditorActions>,
  post: (message: HostMessage) => void,
): (message: ActionMessage) => Promise<void> {
  const handlers = { ...chatHandlers(history, post), ...historyHandlers(chats, history, post), ...editor };
  return async (message) => {
    const chat = chats.all.find(({ key }) => key === message.chatKey);
    if (chat && Object.hasOwn(handlers, message.type)) await handlers[message.type](message as never, chat);
  };
}

function chatHandlers(history: History, post: (message: HostMessage) => void): Handlers<ChatActions> {
  return {
    draft: ({ text }, chat) => chat.outbox.type(text),
    attach: ({ attachment }, chat) => chat.outbox.attach([attachment]),
    detach: ({ index }, chat) => chat.outbox.detach(index),
    stop: (_, chat) => chat.stop(),
    clearGoal: (_, { link, sessionId }) => sessionId && link.request('_glm/goal/clear', { sessionId }),
    pick: ({ id, value }, chat) => chat.pick(id, value),
    decide: ({ id, optionId, feedback }, chat) => chat.approvals.decide(id, optionId, feedback),
    feedback: ({ id, text }, chat) => chat.approvals.typeFeedback(id, text),
    answerForm: ({ id, values }, chat) => chat.approvals.forms.answer(id, values),
    toggleFile: ({ id, path }, chat) => chat.approvals.toggleFile(id, path),
    showProposal: ({ id }, chat) => chat.approvals.reveal(id),
    editQueued: ({ id, text }, chat) => chat.outbox.change(id, { text }),
    removeQueued: ({ id }, chat) => chat.outbox.remove(id),
    sendQueued: ({ id }, chat) => chat.turns.sendNow(id),
    resume: async ({ model }, chat) => {
      const picker = chat.view.controls.find('model');
      if (model && picker) await chat.pick(picker.id, model);
      chat.turns.resume();
    },
    waitForQuota: (_, chat) => chat.turns.wayOn.wait(),
    resend: ({ id, text }, chat) => resend(chat, id, text),
    fork: ({ id }, { sessionId }) => sessionId && history.fork(sessionId, id),
    undoRewind: (_, chat) => undoRewind(chat),
    revert: ({ path }, chat) => revert(chat, path),
    finishRestore: (_, chat) => finishRestore(chat),
    listTimeline: async ({ count }, chat) => post({ type: 'timeline', page: await listTimeline(chat, count) }),
    showStep: ({ path, ...step }, chat) => showStep(chat, step, path),
    restoreStep: (step, chat) => restoreStep(chat, step),
    revertStep: ({ id }, chat) => takeBack(chat, { action: 'revert', operationId: id }),
    showWork: (work, chat) => showWork(chat, work),
    revertWork: ({ messageId, through }, chat) => takeBack(chat, { action: 'rewind', messageId, through }),
    stopSubagent: ({ id }, chat) => chat.stopSubagent(id),
    showChanges: ({ path }, chat) => showChanges(chat, path),
    showTerminal: ({ terminalId }, chat) => chat.workbench.revealTerminal(terminalId),
    stopTerminal: ({ terminalId }, chat) => chat.project?.stopCommand(terminalId),
    reopen: (_, chat) => chat.reopen(),
  };
}

async function showChanges({ project, workbench }: Chat, path: string | undefined): Promise<void> {
  const comparisons = (await project?.workspace.undo.compare(path)) ?? [];
  if (comparisons.length > 0) return workbench.changes.show(comparisons, path === undefined);
  await project?.refresh();
  if (path !== undefined) throw new Error(t('{0} is now as it was before this chat.', basename(path)));
}

function historyHandlers(
  chats: Chats,
  history: History,
  post: (message: HostMessage) => void,
): Handlers<HistoryActions> {
  return {
    newChat: ({ agentId = chats.agentForNewChat }) => chats.show({ agentId }),
    showChat: ({ target }) => {
      const chat = chats.all.find(({ key }) => key === target);
      if (chat) chats.activate(chat);
    },
    listHistory: async ({ query }) => post({ type: 'history', page: await history.list(query) }),
    openSaved: ({ sessionId }) => history.open(sessionId),
    renameSaved: async ({ sessionId, title }) => {
      await history.rename(sessionId, title);
      post({ type: 'historyChanged' });
    },
    forkSaved: ({ sessionId }) => history.fork(sessionId),
  };
}
