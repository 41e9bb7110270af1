import type { SessionInfo } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { type ForkMeta, withMeta } from '../../protocol/meta.ts';
import type { HistoryPage } from '../../protocol/panel-state.ts';
import { cwdOf, type WorktreeRecord } from '../../workspace/worktrees/records.ts';
import type { Worktrees } from '../../workspace/worktrees/worktrees.ts';
import type { AgentLink } from '../acp/agent-link.ts';
import type { ChatAddress } from './drafts.ts';
import type { Chat } from './chat.ts';
import { ChatWorktree } from './chat-worktree.ts';
import type { Chats } from './chats.ts';
import { toMessage } from './view/content.ts';
import { describeError } from '../acp/errors.ts';
import { toMarkdown } from './view/markdown-export.ts';
import { SessionView } from './view/session-view.ts';

const LISTED = 500;

type Found = SessionInfo & { excerpt?: string };

/** The saved chats of the agent on show, in this folder. */
export class History {
  readonly #chats: Chats;

  constructor(chats: Chats) {
    this.#chats = chats;
  }

  async list(query: string): Promise<HistoryPage> {
    const link = this.#link;
    let sessions: Found[] = [];
    let error: string | undefined;
    try {
      await link.start();
      sessions = await this.#find(query.trim());
    } catch (cause) {
      error = describeError(cause);
    }
    const branches = new Map(this.#ownWorktrees().map(({ chat, branch }) => [chat?.sessionId, branch]));
    const entries = sessions.slice(0, LISTED).map(({ sessionId, title, updatedAt, excerpt }) => {
      const open = this.#open(sessionId);
      return {
        sessionId,
        title: open?.view.title || title || open?.title || t('Untitled chat'),
        updatedAt: updatedAt ?? undefined,
        excerpt,
        branch: branches.get(sessionId),
        attention: open?.attention,
        current: open === this.#chats.active,
      };
    });
    const can = {
      rename: link.hasSessionFeature('title'),
      fork: link.hasSessionFeature('fork'),
      delete: link.hasSessionFeature('delete'),
    };
    return { query, entries, more: sessions.length > LISTED, error, can };
  }

  async open(sessionId: string): Promise<Chat> {
    return this.#chats.show(this.#address(sessionId));
  }

  async rename(sessionId: string, title: string): Promise<void> {
    const open = this.#open(sessionId);
    const saved = await this.#link.request('session/set_title', { sessionId, title });
    open?.receive({ sessionUpdate: 'session_info_update', title: saved.title });
  }

  /** With a message id, the copy ends before that message, which becomes its draft. A worktree is copied too. */
  async fork(sessionId: string, beforeMessageId?: string): Promise<void> {
    const blocks = beforeMessageId ? this.#open(sessionId)?.view.transcript.blocksOf(beforeMessageId) : undefined;
    const link = this.#link;
    const parent = this.worktreeOf(sessionId);
    const worktree = parent && new ChatWorktree(this.#worktrees, await this.#worktrees.create(parent.project, parent));
    const own = this.#chats.options.folders();
    const all = worktree?.foldersFor(own) ?? own;
    const folders = link.hasSessionFeature('additionalDirectories') ? all : { cwd: all.cwd };
    const request = { sessionId, ...folders, mcpServers: [], ...withMeta<ForkMeta>({ beforeMessageId }) };
    const forked = await link.request('session/fork', request).catch(async (error: unknown) => {
      await worktree?.remove();
      throw error;
    });
    const address = { agentId: link.definition.id, sessionId: forked.sessionId };
    worktree?.claim(address);
    const copy = await this.#chats.show(address);
    if (blocks) copy.outbox.takeBack(toMessage(blocks));
  }

  worktreeOf(sessionId: string): WorktreeRecord | undefined {
    return this.#worktrees.find(this.#address(sessionId));
  }

  /** Its worktree stays, unless the user has agreed that it goes. */
  async delete(sessionId: string, worktree: 'keep' | 'remove' = 'keep'): Promise<void> {
    const record = this.worktreeOf(sessionId);
    const chats = this.#chats;
    const link = this.#link;
    const address = this.#address(sessionId);
    const open = this.#open(sessionId);
    open?.stop();
    await link.request('session/delete', { sessionId });
    if (open === chats.active) await chats.show({ agentId: address.agentId });
    if (open) await chats.close(open);
    chats.options.drafts.forget(address);
    await chats.options.workbench.workspace.forgetChat({ agentId: address.agentId, sessionId });
    if (record && worktree === 'remove') await this.#worktrees.open(record).remove();
  }

  async export(sessionId: string): Promise<string> {
    const open = this.#open(sessionId);
    await open?.open();
    const view = open?.view ?? (await this.#replay(sessionId));
    const title = view.title || open?.title || t('Untitled chat');
    return toMarkdown(title, this.#link.definition.name, view.transcript.items);
  }

  get #link(): AgentLink {
    return this.#chats.active.link;
  }

  get #cwd(): string {
    return this.#chats.options.folders().cwd;
  }

  get #worktrees(): Worktrees {
    return this.#chats.options.workbench.workspace.worktrees;
  }

  #ownWorktrees(): WorktreeRecord[] {
    return this.#worktrees.list(this.#cwd).filter(({ chat }) => chat?.agentId === this.#link.definition.id);
  }

  #address(sessionId: string): ChatAddress {
    return { agentId: this.#link.definition.id, sessionId };
  }

  #open(sessionId: string): Chat | undefined {
    return this.#chats.find(this.#address(sessionId));
  }

  async #find(query: string): Promise<Found[]> {
    const link = this.#link;
    const cwd = this.#cwd;
    if (query && link.serves('_glm/search_sessions'))
      return (await link.request('_glm/search_sessions', { query, cwd })).matches;
    const sessions: Found[] = [];
    if (link.hasSessionFeature('list')) {
      let cursor: string | null | undefined;
      do {
        const page = await link.request('session/list', { cwd, cursor });
        sessions.push(...page.sessions);
        cursor = page.sessions.length > 0 ? page.nextCursor : undefined;
      } while (cursor && sessions.length <= LISTED);
      // An agent may know a chat only by the folder that it works in.
      for (const record of this.#ownWorktrees()) {
        const isIts = ({ sessionId }: Found): boolean => sessionId === record.chat?.sessionId;
        if (!sessions.some(isIts))
          sessions.unshift(...(await link.request('session/list', { cwd: cwdOf(record) })).sessions.filter(isIts));
      }
    }
    // An agent that keeps no list still has the chats of this window.
    for (const { address, title, link: owner } of this.#chats.all) {
      const { sessionId } = address;
      if (owner === link && sessionId && !sessions.some((known) => known.sessionId === sessionId))
        sessions.unshift({ sessionId, cwd, title });
    }
    return sessions.filter(({ title }) => (title ?? '').toLowerCase().includes(query.toLowerCase()));
  }

  async #replay(sessionId: string): Promise<SessionView> {
    const link = this.#link;
    const worktree = this.worktreeOf(sessionId);
    const cwd = worktree ? cwdOf(worktree) : this.#cwd;
    if (!link.capabilities.loadSession)
      throw new Error(
        t('{0} cannot show a saved chat again, so only an open chat can be exported.', link.definition.name),
      );
    const view = new SessionView();
    link.forgetEarly(sessionId);
    const detach = link.attach(sessionId, {
      cwd,
      project: undefined,
      receive: (update) => view.apply(update, false),
      ask: async () => ({ outcome: { outcome: 'cancelled' } }),
    });
    try {
      await link.request('session/load', { sessionId, cwd, mcpServers: [] });
      if (!this.#open(sessionId)) await link.closeSession(sessionId);
    } finally {
      detach();
    }
    view.settle();
    return view;
  }
}
