import { isDeepStrictEqual } from 'node:util';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import type { ChatFailure } from '../../protocol/panel-state.ts';
import { within } from '../../system/abort.ts';
import { noFolder } from '../../system/folders.ts';
import type { WorktreeRecord } from '../../workspace/worktrees/records.ts';
import { ChatProject } from './chat-project.ts';
import { type ChatServers, serversFor } from './chat-servers.ts';
import { ChatWorktree, whyNoWorktree } from './chat-worktree.ts';
import type { Chat, Folders } from './chat.ts';
import { openSession } from './open-session.ts';

/** An agent that hangs must not keep its chat, or the window, from closing. */
const CLOSE_WAIT_MS = 2000;

type Phase =
  /** Nothing starts until the chat is first opened. */
  | { name: 'unopened' }
  | { name: 'opening' }
  /** `folders` are those that the agent was last told of. */
  | { name: 'ready'; folders: Folders }
  | { name: 'failed'; failure: ChatFailure }
  | { name: 'closed' };

/** The life of a chat's ACP session: opening it, the folders that it works in, and closing it. */
export class ChatSession {
  id: string | undefined;
  /** Set once the session has an id. */
  project: ChatProject | undefined;
  /** Unset for a chat that works in the user's own folders. */
  worktree: ChatWorktree | undefined;
  /** Whether the agent has a conversation under this id. */
  begun: boolean;
  readonly #chat: Chat;
  #phase: Phase = { name: 'unopened' };
  #opening: Promise<void> = Promise.resolve();
  #mcpServers: acp.McpServer[] = [];
  #withdrawServers: ChatServers['withdraw'];
  #detach: (() => void) | undefined;

  constructor(chat: Chat, savedId: string | undefined, worktree: WorktreeRecord | undefined) {
    this.#chat = chat;
    this.id = savedId;
    this.begun = savedId !== undefined;
    this.worktree = worktree && new ChatWorktree(chat.workbench.workspace.worktrees, worktree);
    this.worktree?.changed.on(() => chat.notify());
  }

  get phase(): Phase {
    return this.#phase;
  }

  async open(): Promise<void> {
    if (this.#phase.name === 'unopened') this.#startOpening();
    await this.#opening;
  }

  async reopen(): Promise<void> {
    if (this.#phase.name === 'opening') await this.#opening;
    if (this.#phase.name !== 'opening') this.#startOpening();
    await this.#opening;
  }

  /** At once if the agent can take that, or else between turns. */
  updateFolders(): void {
    const chat = this.#chat;
    const { link } = chat;
    const sessionId = this.id;
    const folders = chat.folders();
    if (this.#phase.name !== 'ready' || !sessionId || isDeepStrictEqual(folders, this.#phase.folders)) return;
    if (link.offer.liveFolders) {
      this.#phase = { name: 'ready', folders };
      link
        .request('session/resume', { ...folders, sessionId, mcpServers: this.#mcpServers })
        .catch((error: unknown) => {
          // It must not go on with a folder that the user has taken away.
          chat.stop();
          chat.fail(error);
        });
    } else if (link.hasSessionFeature('additionalDirectories') && chat.turns.isStill) {
      this.#startOpening();
    }
  }

  fail(failure: ChatFailure): void {
    this.#enter({ name: 'failed', failure });
  }

  /** Ends its commands too. */
  async close(): Promise<void> {
    this.#phase = { name: 'closed' };
    const closeSession = async (): Promise<void> => {
      await this.#opening;
      if (this.id) await this.#chat.link.closeSession(this.id);
    };
    await Promise.allSettled([within(CLOSE_WAIT_MS, closeSession()), this.project?.stopCommands()]);
    await Promise.all([this.project?.close(), this.worktree?.work.close()]);
    this.#withdrawServers?.();
    this.#detach?.();
  }

  /** A closed session stays closed. */
  #enter(phase: Phase): void {
    if (this.#phase.name === 'closed') return;
    this.#phase = phase;
    this.#chat.notify();
  }

  #startOpening(): void {
    this.#enter({ name: 'opening' });
    if (this.#phase.name === 'opening') this.#opening = this.#open().catch((error: unknown) => this.#chat.fail(error));
  }

  async #open(): Promise<void> {
    const chat = this.#chat;
    const { link, view, turns, workbench } = chat;
    const hasLeftWorktree = this.worktree?.isRemoved === true;
    if (hasLeftWorktree) this.worktree = undefined;
    void this.worktree?.refresh();
    this.worktree?.checkFolder();
    await link.start();
    if (this.#phase.name === 'closed') return;
    const folders = chat.folders();
    const shared = await serversFor(chat, folders.cwd);
    this.#withdrawServers?.();
    this.#withdrawServers = shared.withdraw;
    this.#mcpServers = shared.servers;
    const { sessionId: savedId, agentId } = chat.address;
    if (savedId) view.transcript.expectReceipts(await workbench.workspace.receiptsOf({ agentId, sessionId: savedId }));
    const project = await openSession({
      link,
      view,
      sessionId: chat.address.sessionId,
      folders,
      mcpServers: this.#mcpServers,
      attach: (sessionId) => this.#attach(sessionId),
      detach: () => this.#detach?.(),
    });
    // A chat that starts afresh has a new id, by which a reload must find its worktree.
    if (this.begun) this.worktree?.claim({ agentId: link.definition.id, sessionId: project.sessionId });
    view.settle();
    for (const text of shared.problems) view.transcript.addNotice({ severity: 'warning', text });
    if (this.begun && !this.worktree) {
      for (const notice of whyNoWorktree(workbench.workspace.worktrees, hasLeftWorktree))
        view.transcript.addNotice(notice);
    }
    void this.worktree?.work.supply().then((problems) => {
      for (const text of problems) view.transcript.addNotice({ severity: 'warning', text });
    });
    turns.wayOn.showAgain();
    this.#takeOverUndo(project);
    this.#enter({ name: 'ready', folders });
    this.updateFolders();
    turns.next();
    // An agent that can write at any moment gets no prompt before the first look at the project, so that starts now.
    if (project.processWatch && workbench.trusted()) project.workspace.watcher.prepare();
    await project.refresh();
  }

  #attach(sessionId: string): ChatProject {
    const chat = this.#chat;
    const { link, view, workbench } = chat;
    if (this.project?.sessionId !== sessionId) {
      void this.project?.close();
      this.project = new ChatProject({
        workspace: workbench.workspace,
        debugger: workbench.debugger,
        link,
        view,
        sessionId,
        roots: () => rootsOf(chat.folders()),
        worktree: () => this.worktree,
      });
      this.project.changed.on(() => chat.notify());
    }
    this.id = sessionId;
    this.#detach?.();
    this.#detach = link.attach(sessionId, chat);
    return this.project;
  }

  /** Release 0.1.0 kept with the draft that a rewind of the conversation can be undone. */
  #takeOverUndo({ workspace }: ChatProject): void {
    const { outbox } = this.#chat;
    const { undoable } = outbox.saved;
    if (undoable === 'conversation' || undoable === 'both') workspace.undo.markRewound(undoable === 'both');
    if (undoable) outbox.set({ undoable: undefined });
  }
}

function rootsOf({ cwd, additionalDirectories }: Folders): string[] {
  return cwd === noFolder(process.env) ? [] : [cwd, ...additionalDirectories];
}
