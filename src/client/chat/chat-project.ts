import { t } from '@vscode/l10n';
import { AT_STOP } from '../../protocol/browser.ts';
import { describeRestore } from '../../protocol/changes.ts';
import { Emitter } from '../../system/emitter.ts';
import type { ChatWorkspace } from '../../workspace/chat-workspace.ts';
import type { UndoStatus } from '../../workspace/checkpoints/undo.ts';
import type { CommandRequest } from '../../workspace/commands/commands.ts';
import type { Rights } from '../../workspace/sandbox/sandbox.ts';
import type { Workspace } from '../../workspace/workspace.ts';
import type { AgentLink } from '../acp/agent-link.ts';
import type { SessionProject } from '../acp/client-app.ts';
import { describeError } from '../acp/errors.ts';
import type { Debugger } from '../workbench.ts';
import type { ChatWorktree } from './chat-worktree.ts';
import { ProcessWatch } from './process-watch.ts';
import type { Message } from './view/content.ts';
import type { SessionView } from './view/session-view.ts';

export const NO_CHANGES: UndoStatus = {
  files: [],
  git: [],
  gaps: [],
  caveats: [],
  undoable: null,
  unfinished: false,
  lastOperation: null,
  lastRestore: null,
};
/** A restore that is over sooner shows no progress, and a longer one shows it this often. */
const PROGRESS_MS = 250;
const MANY_FILES = 500;

export interface ChatProjectOptions {
  workspace: Workspace;
  debugger?: Debugger;
  link: AgentLink;
  view: SessionView;
  sessionId: string;
  roots(): string[];
  worktree(): ChatWorktree | undefined;
}

/** Words for the model that ride on a prompt. */
export interface Riders {
  texts: string[];
  delivered(): void;
}

/** One session's side of the project: its commands and watches, its changed files, and what the agent knows of restores. */
export class ChatProject implements SessionProject {
  readonly changed = new Emitter();
  readonly sessionId: string;
  readonly workspace: ChatWorkspace;
  /** For an agent that does not say when it works on files. */
  readonly processWatch: ProcessWatch | undefined;
  status = NO_CHANGES;
  restoring: { done: number; total: number } | null = null;
  #progressAt = 0;
  readonly #options: ChatProjectOptions;
  readonly #subscriptions: (() => void)[];
  #listing: Promise<void> = Promise.resolve();
  #nextListing: Promise<void> | undefined;
  #listError = '';

  constructor(options: ChatProjectOptions) {
    const { workspace, link, view, sessionId, roots } = options;
    this.#options = options;
    this.sessionId = sessionId;
    this.workspace = workspace.openChat({ agentId: link.definition.id, sessionId }, roots);
    const { watcher, chatId } = this.workspace;
    watcher.runsElsewhere = () => options.debugger?.isRunning(chatId) ?? false;
    watcher.ready = () => options.worktree()?.work.supply();
    this.processWatch = link.offer.watch
      ? undefined
      : new ProcessWatch(watcher, (callId, observed) => view.calls.showObserved(callId, observed));
    this.#subscriptions = [
      this.workspace.changed.on(() => void this.refresh()),
      watcher.noticed.on((text) => view.transcript.addNotice({ severity: 'warning', text })),
      workspace.commands.changed.on((command) => {
        if (command.chatId !== chatId) return;
        view.calls.showTerminal(command);
        this.changed.fire();
      }),
    ];
  }

  get roots(): string[] {
    return this.#options.roots();
  }

  /** Settles when `status` is no older than this call. Calls during a listing share the next one. */
  refresh(): Promise<void> {
    this.#nextListing ??= this.#listing.then(() => {
      this.#nextListing = undefined;
      this.#listing = this.#list();
      return this.#listing;
    });
    return this.#nextListing;
  }

  readonly showProgress = (done: number, total: number): void => {
    this.#progressAt ||= Date.now();
    if (Date.now() - this.#progressAt < PROGRESS_MS && !(done === 0 && total >= MANY_FILES)) return;
    this.#progressAt = Date.now();
    this.restoring = { done, total };
    this.changed.fire();
  };

  endProgress(): void {
    this.#progressAt = 0;
    this.restoring = null;
    this.changed.fire();
  }

  /** The message as the agent should get it. */
  redirect(message: Message): Message {
    return this.#options.worktree()?.redirect(message) ?? message;
  }

  async beginTurn(messageId: string | undefined, trusted: boolean, text?: string): Promise<void> {
    const { link, sessionId, worktree } = this.#options;
    worktree()?.claim({ agentId: link.definition.id, sessionId });
    if (text && trusted) await worktree()?.nameFor(text);
    await this.workspace.beginTurn(messageId, trusted, text);
    if (trusted) await this.processWatch?.beginTurn();
  }

  async endTurn(): Promise<void> {
    await this.processWatch?.endTurn();
    await this.workspace.endTurn();
  }

  async startCommand(request: CommandRequest, rights: Rights | undefined): Promise<string> {
    const { commands } = this.#options.workspace;
    const { chatId } = this.workspace;
    const worktree = this.#options.worktree();
    const twins = worktree && { source: worktree.record.checkout, copy: worktree.record.folder };
    await worktree?.work.supply();
    const ended = await this.processWatch?.beforeCommand();
    try {
      const terminalId = await this.workspace.startCommand({ ...request, twins }, rights);
      void commands.get(chatId, terminalId).wait().then(ended);
      return terminalId;
    } catch (error) {
      ended?.();
      throw error;
    }
  }

  async stopCommand(terminalId: string): Promise<void> {
    await this.#options.workspace.commands.get(this.workspace.chatId, terminalId).kill();
  }

  async stopCommands(): Promise<void> {
    await Promise.all([this.#options.workspace.commands.closeChat(this.workspace.chatId), this.stopEditorTools()]);
  }

  /** Ends the program in the debugger, and the browser. */
  async stopEditorTools(): Promise<void> {
    await Promise.all([this.#options.debugger?.release(this.workspace.chatId), this.workspace.closeBrowser(AT_STOP)]);
  }

  /** Puts each restore that the agent does not know of into its log. For an agent that has no way to take them, they ride on a prompt. */
  async tellRestores(): Promise<Riders> {
    const { link, sessionId } = this.#options;
    const { undo } = this.workspace;
    const reports = await undo.untold();
    if (!link.serves('_glm/restored')) {
      return { texts: reports.map(describeRestore), delivered: () => reports.forEach((each) => undo.markTold(each)) };
    }
    for (const report of reports) {
      await link.request('_glm/restored', { sessionId, ...report });
      undo.markTold(report);
    }
    return { texts: [], delivered() {} };
  }

  async close(): Promise<void> {
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    await this.workspace.close();
  }

  /** A list that cannot be read is no reason to lose the chat. */
  async #list(): Promise<void> {
    try {
      this.status = await this.workspace.undo.status();
      this.#options.worktree()?.notice(this.status.files);
    } catch (error) {
      this.status = NO_CHANGES;
      const text = t("This chat's changed files cannot be listed. {0}", describeError(error));
      if (text !== this.#listError) this.#options.view.transcript.addNotice({ severity: 'warning', text });
      this.#listError = text;
    }
    this.changed.fire();
  }
}
