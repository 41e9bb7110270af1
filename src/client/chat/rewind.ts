import { t } from '@vscode/l10n';
import type { Item } from '../../protocol/panel-items.ts';
import type { RewindScope } from '../../protocol/panel-state.ts';
import { fallsShort, hasConflicts, type Preview } from '../../workspace/checkpoints/preview.ts';
import type { Outcome } from '../../workspace/checkpoints/restorer.ts';
import type { RestoreRequest } from '../../workspace/checkpoints/undo.ts';
import type { ChatProject } from './chat-project.ts';
import type { Chat } from './chat.ts';
import { checkSize } from './outbox.ts';
import { toMessage } from './view/content.ts';

const NAMED_FAILURES = 10;

/** Changes the files. */
type Restoring = (project: ChatProject) => Promise<Outcome>;

const NO_FILES: Restoring = async () => ({ restored: false, failures: [] });

export function revert(chat: Chat, path: string | undefined): Promise<void> {
  return takeBack(chat, { action: 'revert', path });
}

/** Any restore of files alone. */
export async function takeBack(chat: Chat, request: RestoreRequest): Promise<void> {
  const restore = await agreeOn(chat, request);
  if (restore) await restoreFiles(chat, restore);
}

/** Goes to just after an operation of the timeline, or to its start. */
export function jump(chat: Chat, operationId: string | undefined): Promise<void> {
  return takeBack(chat, { action: 'jump', operationId });
}

/** It asks nothing, since the user is looking at the change and Undo brings it back. */
export function revertPart(chat: Chat, path: string, seen: string, wanted: string): Promise<void> {
  return restoreFiles(chat, ({ workspace }) => workspace.undo.revertPart(path, seen, wanted));
}

/** Goes back to just before a user message, which returns to the draft. */
export async function rewind(chat: Chat, messageId: string, scope: RewindScope): Promise<void> {
  const message = toMessage(chat.view.transcript.blocksOf(messageId));
  const restore = scope === 'conversation' ? NO_FILES : await agreeOn(chat, { action: 'rewind', messageId });
  if (!restore) return;
  await restoreFiles(chat, restore, async (project, withFiles) => {
    if (scope === 'files') return;
    await dropFrom(chat, project, messageId);
    chat.outbox.takeBack(message);
    project.workspace.undo.markRewound(withFiles);
  });
}

/** Takes back the last restore that still stands, and with it a rewind of the conversation, if no message came since. */
export async function undoRewind(chat: Chat): Promise<void> {
  const scope = await chat.turns.stillProject().workspace.undo.undoable();
  if (!scope) throw new Error(t('There is no restore to undo.'));
  const restore = scope === 'conversation' ? NO_FILES : await agreeOn(chat, { action: 'undo' });
  if (!restore) return;
  await restoreFiles(chat, restore, async ({ workspace, sessionId }) => {
    if (scope === 'files') return;
    workspace.undo.markRewindUndone();
    await chat.link.request('_glm/undo_rewind', { sessionId });
    await chat.reopen();
    // The message that the rewind made the draft is back in its place.
    const isDraft = (item: Item): boolean => item.kind === 'user' && item.text === chat.outbox.draft.text;
    if (chat.view.transcript.items.some(isDraft)) chat.outbox.replaceDraft({ text: '', attachments: [] });
  });
}

/** The user agreed to this restore before it was cut short. */
export function finishRestore(chat: Chat): Promise<void> {
  return restoreFiles(chat, ({ workspace, showProgress }) => workspace.undo.finish(showProgress));
}

/** Replaces a message and all after it. Files stay as they are. */
export async function resend(chat: Chat, messageId: string, text: string): Promise<void> {
  const message = { ...toMessage(chat.view.transcript.blocksOf(messageId)), text };
  try {
    checkSize(message);
    await chat.turns.whileStill((project) => dropFrom(chat, project, messageId));
  } catch (error) {
    chat.outbox.takeBack(message);
    throw error;
  }
  chat.turns.send(message);
}

/** Undefined if the user backs out. */
async function agreeOn(chat: Chat, request: RestoreRequest): Promise<Restoring | undefined> {
  const project = chat.turns.stillProject();
  const proposed = await project.workspace.undo.propose(request);
  const answer = needsConsent(request, proposed.preview)
    ? await chat.workbench.changes.confirmRestore(request, proposed)
    : 'keep';
  const options = { filesOnly: answer === 'files_only', onProgress: project.showProgress };
  return answer && (() => proposed.carryOut(answer === 'overwrite' ? answer : 'keep', options));
}

function needsConsent({ action }: RestoreRequest, preview: Preview): boolean {
  const { changes, gaps, git, caveats } = preview;
  if (action === 'undo') return hasConflicts(preview) || fallsShort(preview);
  return action === 'jump' || changes.length + gaps.length + git.length + caveats.length > 0;
}

/** `next` may cut or reload the transcript, so what the restore left undone is said after it. */
function restoreFiles(
  chat: Chat,
  restore: Restoring,
  next?: (project: ChatProject, restored: boolean) => Promise<void>,
): Promise<void> {
  return chat.turns.whileStill(async (project) => {
    let warning: string | undefined;
    try {
      const { restored, failures } = await restore(project);
      if (failures.length > 0 && !restored) throw new Error(notRestored(failures));
      if (failures.length > 0) warning = notRestored(failures);
      // The next turn tells the agent first, and fails if it cannot.
      await project.tellRestores().catch(() => {});
      await next?.(project, restored);
    } finally {
      if (warning) chat.view.transcript.addNotice({ severity: 'warning', text: warning });
      await project.refresh();
      project.endProgress();
    }
  });
}

function notRestored(failures: string[]): string {
  const more = failures.length > NAMED_FAILURES ? [t('…and {0} more', failures.length - NAMED_FAILURES)] : [];
  return [t('Some files were not restored.'), ...failures.slice(0, NAMED_FAILURES), ...more].join('\n');
}

async function dropFrom(chat: Chat, { sessionId }: ChatProject, messageId: string): Promise<void> {
  await chat.link.request('_glm/rewind', { sessionId, messageId });
  chat.view.dropPlan();
  chat.turns.wayOn.withdraw();
  chat.view.transcript.truncate(messageId);
}
