import type { Attention, ChatState } from '../../protocol/panel-state.ts';
import { NO_CHANGES } from './chat-project.ts';
import type { ChatSession } from './chat-session.ts';
import type { Chat } from './chat.ts';

/** All that the panel shows of a chat, beside its transcript. */
export function stateOf(chat: Chat, { phase }: ChatSession): ChatState {
  const { view, link, outbox } = chat;
  const { files, git, undoable, unfinished, lastOperation, lastRestore } = chat.project?.status ?? NO_CHANGES;
  return {
    chatKey: chat.key,
    agentId: link.definition.id,
    title: chat.title,
    phase: phase.name === 'ready' || phase.name === 'failed' ? phase.name : 'opening',
    failure: phase.name === 'failed' ? phase.failure : null,
    turn: chat.turns.state,
    wait: view.wait,
    pickers: view.controls.pickers,
    bypass: view.controls.bypass,
    commands: view.commands,
    usage: view.usage,
    hasPeakHours: view.controls.hasPeakHours,
    goal: view.goal,
    plan: view.plan,
    approvals: chat.approvals.list,
    queue: outbox.queue.map(({ id, text, attachments, steering, waitsUntil }) => ({
      id,
      text,
      steering,
      waitsUntil,
      attachments: attachments.length,
    })),
    chips: outbox.chips,
    changes: files,
    gitChanges: git,
    lastOperation,
    lastRestore,
    restoring: chat.project?.restoring ?? null,
    background: view.calls.background.map(({ terminalId, commandLine }) => ({ terminalId, commandLine })),
    undoable,
    unfinishedRestore: unfinished,
    worktree: chat.worktree?.state ?? null,
    can: {
      steer: link.serves('_glm/steer'),
      stopSubagent: link.serves('_glm/stop_subagent'),
      rewind: link.serves('_glm/rewind'),
      fork: link.offer.messageIds && link.hasSessionFeature('fork'),
    },
  };
}

/** Why the user should know of a chat that is out of sight. */
export function attentionOf(chat: Chat): Attention | undefined {
  if (chat.approvals.list.length > 0) return 'waiting';
  if (chat.turns.state !== 'idle') return 'running';
  if (chat.unread) return 'unread';
  const { wayOn, peakWait } = chat.turns;
  return chat.view.calls.background.length > 0 || wayOn.isWaiting || peakWait.isWaiting ? 'running' : undefined;
}
