import { t } from '@vscode/l10n';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import { type AgentDefinition, AgentLink } from '../acp/agent-link.ts';
import { type ChatAddress, type Drafts, NOTHING_UNSENT, shareDraft } from './drafts.ts';
import { Chat, type Folders } from './chat.ts';
import { Emitter } from '../../system/emitter.ts';
import type { Traffic } from '../acp/traffic.ts';
import type { Workbench } from '../workbench.ts';
import { describeLeftOut } from './worktree-words.ts';
import { inWorktree } from '../../workspace/worktrees/records.ts';
import { noFolder } from '../../system/folders.ts';

export interface ChatsOptions {
  workbench: Workbench;
  drafts: Drafts;
  traffic: Traffic;
  version: string;
  /** Read at each use. The built-in agent is among them. */
  agents(): AgentDefinition[];
  folders(): Folders;
}

/** The open chats of a window, and which of them is on show. Nothing starts until a chat is opened. */
export class Chats {
  readonly changed = new Emitter();
  readonly turnEnded = new Emitter<Chat>();
  readonly options: ChatsOptions;
  readonly #links = new Map<string, AgentLink>();
  readonly #open = new Set<Chat>();
  readonly #closing = new Set<Promise<void>>();
  #active: Chat;
  #visible = false;

  constructor(options: ChatsOptions) {
    this.options = options;
    const last = options.drafts.active;
    this.#active = this.#create(last && this.#definition(last.agentId) ? last : { agentId: BUILT_IN_AGENT });
    this.#active.approvals.setShown(true);
  }

  get active(): Chat {
    return this.#active;
  }

  get isVisible(): boolean {
    return this.#visible;
  }

  get all(): Chat[] {
    return [...this.#open];
  }

  /** The active chat's agent, unless it has left the settings. */
  get agentForNewChat(): string {
    return this.#definition(this.#active.address.agentId)?.id ?? BUILT_IN_AGENT;
  }

  updateFolders(): void {
    for (const chat of this.#open) chat.updateFolders();
  }

  /** After a change of settings, which may have mended what kept a chat from opening. */
  retryFailed(): void {
    if (this.#active.address.agentId === BUILT_IN_AGENT && this.#active.state.failure) void this.#active.reopen();
  }

  /** Whether the user can see the active chat. */
  setVisible(visible: boolean): void {
    this.#visible = visible;
    if (visible) this.#active.unread = false;
    this.changed.fire();
  }

  isInSight(chat: Chat): boolean {
    return chat === this.#active && this.#visible;
  }

  link(agentId: string): AgentLink {
    const known = this.#links.get(agentId);
    if (known) return known;
    const definition = this.#definition(agentId);
    if (!definition) throw new Error(`No agent has the id ${agentId}`);
    const { workbench, traffic, version } = this.options;
    const link = new AgentLink(definition, workbench, traffic, version);
    this.#links.set(agentId, link);
    return link;
  }

  find({ agentId, sessionId, worktreeId }: ChatAddress): Chat | undefined {
    return this.all.find(
      ({ address }) =>
        address.agentId === agentId && address.sessionId === sessionId && address.worktreeId === worktreeId,
    );
  }

  /** Shows an empty chat that has a new Git worktree to itself. */
  async showInWorktree(agentId: string): Promise<Chat> {
    const { workbench, folders } = this.options;
    const { cwd, additionalDirectories } = folders();
    if (cwd === noFolder(process.env)) throw new Error(t('A worktree needs a Git repository. Open one first.'));
    if (!workbench.trusted()) throw new Error(t('Nothing runs in Restricted Mode. Trust this workspace first.'));
    const from = this.#active?.address.agentId === agentId ? this.#active.view.controls.find('mode')?.value : undefined;
    const record = await workbench.workspace.worktrees.create(cwd);
    const chat = await this.show({ agentId, worktreeId: record.id });
    const picker = chat.view.controls.find('mode');
    // Bypass comes only from the user's own choice or setting.
    const mode = from === 'bypass_permissions' && picker?.value !== from ? 'auto' : from;
    if (mode && picker?.value !== mode && picker?.options.some(({ value }) => value === mode))
      await chat.pick('mode', mode);
    const text = describeLeftOut([
      ...record.leftOut,
      ...additionalDirectories.filter((folder) => !inWorktree(record, folder)),
    ]);
    if (text) chat.view.transcript.addNotice({ severity: 'warning', text });
    return chat;
  }

  /** Shows a saved chat or, without a session id, an empty one. */
  async show(address: ChatAddress): Promise<Chat> {
    const chat = this.find(address) ?? this.#create(address);
    this.activate(chat);
    // Its session may still be closing from the last visit.
    await Promise.all(this.#closing);
    await chat.open();
    return chat;
  }

  activate(chat: Chat): void {
    const previous = this.#active;
    this.#active = chat;
    chat.unread = false;
    if (previous !== chat) previous.approvals.setShown(false);
    chat.approvals.setShown(true);
    this.options.drafts.setActive(chat.address);
    if (previous !== chat && canReopen(previous)) void this.close(previous);
    this.changed.fire();
  }

  async close(chat: Chat): Promise<void> {
    if (!this.#open.delete(chat)) return;
    const closing = chat.close();
    this.#closing.add(closing);
    await closing;
    this.#closing.delete(closing);
    // One that cannot be removed now is still among the project's worktrees.
    await chat.worktree?.removeIfUnused().catch(() => {});
    // Another agent's process lives only as long as it has a chat.
    const inUse = chat.link.definition.id === BUILT_IN_AGENT || this.all.some((other) => other.link === chat.link);
    if (!inUse) await chat.link.stop();
  }

  async dispose(): Promise<void> {
    this.options.drafts.flush();
    const closing = this.all.map((chat) => chat.close());
    this.#open.clear();
    await Promise.all(closing);
    await Promise.all([...this.#links.values()].map((link) => link.stop()));
    this.options.drafts.flush();
  }

  #definition(agentId: string): AgentDefinition | undefined {
    return this.options.agents().find((agent) => agent.id === agentId);
  }

  #sharing(address: ChatAddress): Chat[] {
    return this.all.filter((chat) => shareDraft(chat.address, address));
  }

  #create(address: ChatAddress): Chat {
    const { workbench, drafts, folders } = this.options;
    const link = this.link(address.agentId);
    const { sessionId } = address;
    const worktree = workbench.workspace.worktrees.find(address);
    // A chat that stays open is about to send what it holds.
    const unsent = this.#sharing(address).every(canReopen) ? drafts.recall(address) : NOTHING_UNSENT;
    const chat = new Chat({ link, workbench, folders, unsent, sessionId, worktree });
    let known = address;
    chat.outbox.changed.on(() => drafts.keep(known, chat.outbox.saved));
    chat.changed.on(() => {
      if (chat.address.sessionId !== known.sessionId) {
        drafts.forget(known);
        for (const other of this.#sharing(known)) drafts.keep(known, other.outbox.saved);
        known = chat.address;
        drafts.keep(known, chat.outbox.saved);
        if (chat === this.#active) drafts.setActive(known);
      }
      this.changed.fire();
    });
    chat.turns.ended.on(() => {
      chat.unread = !this.isInSight(chat);
      this.turnEnded.fire(chat);
      this.changed.fire();
    });
    this.#open.add(chat);
    return chat;
  }
}

/** A chat that nothing is lost by closing gives up its session, so that another window or the CLI can take it. */
function canReopen(chat: Chat): boolean {
  if (chat.attention || !chat.turns.isStill || (chat.state.phase === 'opening' && chat.outbox.queue.length > 0))
    return false;
  return !chat.address.sessionId || chat.link.capabilities.loadSession === true;
}
