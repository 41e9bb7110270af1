import { t } from '@vscode/l10n';
import type { TimelinePage } from '../../protocol/changes.ts';
import type { ChatActions } from '../../protocol/panel.ts';
import type { Undo } from '../../workspace/checkpoints/undo.ts';
import type { Chat } from './chat.ts';
import { jump } from './rewind.ts';
import { jumpInCheckout } from './worktree-actions.ts';

/** A step of the timeline. A worktree chat has two histories: its own, and that of its Applies in the checkout. */
export interface TimelineStep {
  /** Unset, the start of that history. */
  id?: string;
  inCheckout?: boolean;
}

export async function listTimeline(chat: Chat, count: number): Promise<TimelinePage> {
  const [own, applies] = await Promise.all([
    chat.project?.workspace.undo.timeline(count),
    chat.worktree?.work.undo.timeline(count),
  ]);
  const inCheckout = (applies?.rows ?? []).map((row) => ({ ...row, inCheckout: true, messageId: undefined }));
  const all = [...(own?.rows ?? []), ...inCheckout];
  // One history is in order whatever the clock did.
  const rows = (inCheckout.length > 0 ? all.toSorted((a, b) => (a.at ?? 0) - (b.at ?? 0)) : all)
    .toReversed()
    .slice(0, count);
  return { chatKey: chat.key, rows, earlier: (own?.earlier ?? 0) + (applies?.earlier ?? 0) + all.length - rows.length };
}

export async function showStep(
  chat: Chat,
  { id = '', inCheckout }: TimelineStep,
  path: string | undefined,
): Promise<void> {
  const undo: Undo | undefined = inCheckout ? chat.worktree?.work.undo : chat.project?.workspace.undo;
  const comparisons = (await undo?.compareOperation(id, path)) ?? [];
  if (comparisons.length === 0) throw new Error(t('This step has no file to show.'));
  await chat.workbench.changes.showStep(comparisons);
}

export async function showWork(chat: Chat, { messageId, through, paths }: ChatActions['showWork']): Promise<void> {
  const comparisons = (await chat.project?.workspace.undo.compareWork(messageId, through, paths)) ?? [];
  if (comparisons.length === 0) throw new Error(t('This step has no file to show.'));
  await chat.workbench.changes.showStep(comparisons);
}

export function restoreStep(chat: Chat, { id, inCheckout }: TimelineStep): Promise<void> {
  return inCheckout ? jumpInCheckout(chat, id) : jump(chat, id);
}
