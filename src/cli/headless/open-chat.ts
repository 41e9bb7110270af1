import { existsSync } from 'node:fs';
import { t } from '@vscode/l10n';
import type { AgentLink } from '../../client/acp/agent-link.ts';
import { describeError } from '../../client/acp/errors.ts';
import { Chat } from '../../client/chat/chat.ts';
import { NOTHING_UNSENT } from '../../client/chat/drafts.ts';
import { describeLeftOut } from '../../client/chat/worktree-words.ts';
import type { Workbench } from '../../client/workbench.ts';
import { FIRST_CONNECTION, readModelChoice } from '../../protocol/connections.ts';
import { type Flags, UsageError } from '../flags.ts';

/** The chat that the flags ask for, not yet opened. */
export async function findChat(link: AgentLink, workbench: Workbench, flags: Flags, cwd: string): Promise<Chat> {
  const { worktrees } = workbench.workspace;
  const sessionId = flags.continues || flags.resume ? await findSaved(link, cwd, flags.resume) : undefined;
  const owner = { agentId: link.definition.id, sessionId };
  const worktree = flags.worktree
    ? await worktrees.create(cwd)
    : (worktrees.find(owner) ?? (sessionId ? await worktrees.renew(owner) : undefined));
  const folders = { cwd, additionalDirectories: [] };
  return new Chat({ link, workbench, folders: () => folders, unsent: NOTHING_UNSENT, sessionId, worktree });
}

export async function openChat(chat: Chat, { mode, model, connection, continues, resume }: Flags): Promise<void> {
  await chat.open();
  const { failure } = chat.state;
  if (failure) throw new Error(failure.text);
  const lacks = chat.worktree && !continues && !resume ? describeLeftOut(chat.worktree.record.leftOut) : '';
  if (lacks) chat.view.transcript.addNotice({ severity: 'warning', text: lacks });
  try {
    if (mode) await chat.pick('mode', mode);
    if (connection) await moveTo(chat, connection);
    if (model) await chat.pick('model', model);
  } catch (error) {
    throw new UsageError(describeError(error));
  }
}

/** A new chat is there already. A saved one takes the model that its picker lists first for that connection. */
async function moveTo(chat: Chat, connection: string): Promise<void> {
  const picker = chat.view.controls.find('model');
  const isThere = (value: string): boolean => (readModelChoice(value).connection ?? FIRST_CONNECTION) === connection;
  if (!picker || isThere(picker.value)) return;
  const first = picker.options.find(({ value }) => isThere(value));
  // The picker leaves out only a first connection that has no key.
  if (!first) throw new Error(t('The connection "{0}" has no key. Run "glm-agent --setup".', connection));
  await chat.pick('model', first.value);
}

/** Without an id, the latest. A chat whose own folder is gone, as after a rename, goes on here. */
async function findSaved(link: AgentLink, cwd: string, id: string | undefined): Promise<string> {
  const found =
    (await findListed(link, cwd, id)) ?? (id === undefined ? undefined : await findListed(link, undefined, id));
  if (found && (found.isHere || !existsSync(found.cwd))) return found.sessionId;
  if (found) throw new Error(t('The chat {0} belongs to {1}. Run this there.', found.sessionId, found.cwd));
  throw new Error(
    id === undefined
      ? t('{0} has no chat to continue. Leave out --continue to start one.', cwd)
      : t('There is no chat with the id {0}. "glm-agent --history" lists the runs of this folder.', id),
  );
}

async function findListed(
  link: AgentLink,
  cwd: string | undefined,
  id: string | undefined,
): Promise<{ sessionId: string; cwd: string; isHere: boolean } | undefined> {
  let cursor: string | null | undefined;
  do {
    const page = await link.request('session/list', { cwd, cursor });
    const found = page.sessions.find(({ sessionId }) => id === undefined || sessionId === id);
    if (found) return { ...found, isHere: cwd !== undefined };
    cursor = page.nextCursor;
  } while (cursor);
  return undefined;
}
