import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import type { AgentSettings } from '../../protocol/settings.ts';
import { noFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import type { ChatSettings } from '../context/chat-settings.ts';
import { ModelLimits } from '../context/model-limits.ts';
import { HookConsents } from '../instructions/hooks/hook-consent.ts';
import type { Sources } from '../instructions/places.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { goalOf } from '../log/goal-state.ts';
import type { Ledger } from '../log/ledger.ts';
import type { ChatConfig, RecordOf } from '../log/records.ts';
import { SavedChat } from '../log/saved-chat.ts';
import type { StoredChat } from '../log/store.ts';
import { namesHost, namesPath } from '../log/user-content.ts';
import { ChatServers } from '../mcp/chat-servers.ts';
import type { ToolsRequest } from '../mcp/supervisor.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Verdict } from '../permissions/verdict.ts';
import { ClientLink, type Peer } from '../project/client-link.ts';
import { accessProject, type ProjectAccess } from '../project/project-access.ts';
import type { Models } from '../run/models.ts';
import { SandboxQuestions } from '../run/sandbox-questions.ts';
import type { Steering, TurnScope } from '../run/scope.ts';
import type { Tool } from '../tools/tool.ts';
import { refreshSkills } from './available-commands.ts';
import { ChatChoices } from './chat-choices.ts';
import { mcpUser } from './mcp-user.ts';
import { PromptQueue } from './prompt-queue.ts';
import { QuestionSender } from './question-sender.ts';
import { serviceTools } from './service-tools.ts';
import type { Services } from './services.ts';
import { UpdateSender } from './update-sender.ts';

/** What the client said when it opened the chat. */
export interface Opening {
  cwd: string;
  additionalDirectories: string[];
  mcpServers: acp.McpServer[];
  clientPrompt: RecordOf<'setup'>['clientPrompt'];
}

/** An open chat. It joins the chat's parts into the scope that a turn works in. */
export class Session implements TurnScope {
  readonly subagents = new Map<string, AbortController>();
  readonly id: string;
  readonly services: Services;
  readonly models: Models;

  readonly saved: SavedChat;
  readonly choices: ChatChoices;
  readonly updates: UpdateSender;
  readonly project: ProjectAccess;
  readonly prompts = new PromptQueue();
  readonly questions: QuestionSender;
  readonly mcp: ChatServers;
  readonly hookConsents: HookConsents;
  hasStarted = false;
  away: TurnScope['away'];
  readonly lateTopics: TurnScope['lateTopics'] = [];
  readonly limits = new ModelLimits((id, settings) => this.models.describe(id, settings));
  #opening: Opening;
  readonly #lifetime = new AbortController();

  constructor(
    services: Services,
    peer: Peer,
    settings: AgentSettings,
    id: string,
    opening: Opening,
    stored?: StoredChat,
  ) {
    const { cwd, additionalDirectories } = opening;
    const { host, store, workspace } = services;
    this.id = id;
    this.services = services;
    this.models = services.models;
    this.#opening = opening;
    const client = new ClientLink(peer, id);
    const roots = rootsOf(opening, host.env);
    this.updates = new UpdateSender(client);
    this.questions = new QuestionSender(client, this.updates, (question) => this.away?.asking(question));
    this.mcp = new ChatServers(mcpUser(client, this.updates, this.questions, () => this.#announceCommands()));
    this.hookConsents = new HookConsents(host.env, cwd);
    const sandboxQuestions = new SandboxQuestions(this);
    this.project = accessProject({
      client,
      cwd,
      roots,
      host,
      workspace,
      warn: (text) => this.updates.warnOnce(text),
      wantsSandbox: () => this.config.mode === 'auto' && this.settings.trusted,
      showsSecrets: () => this.config.mode === 'bypass_permissions',
      decide: (request) => sandboxQuestions.decide(request),
      decideForPage: (wants, action) => sandboxQuestions.decideForPage(wants, action),
      userNamed: (path) =>
        this.ledger.records.some((record) => record.type === 'user' && namesPath(record.blocks, path)),
    });
    this.saved = new SavedChat(store, id, { cwd, additionalDirectories }, stored, () => {
      this.updates.notice(
        'info',
        t('This chat went on in another window. The model knows those messages; reopen the chat to see them.'),
      );
      this.updates.goal(goalOf(this.ledger));
    });
    const { saved, updates, signal } = this;
    this.choices = new ChatChoices({ services, saved, updates, signal }, settings, stored?.importedConfig);
  }

  get ledger(): Ledger {
    return this.saved.ledger;
  }

  get logPath(): string {
    return this.services.store.path(this.id);
  }

  get opening(): Opening {
    return this.#opening;
  }

  get callIds(): Set<string> {
    return this.ledger.callIds;
  }

  get steering(): Steering[] {
    return this.prompts.steering;
  }

  get clientPrompt(): Opening['clientPrompt'] {
    return this.#opening.clientPrompt;
  }

  get sources(): Sources {
    return {
      env: this.services.host.env,
      roots: this.settings.trusted ? this.project.roots : [],
      warn: (sentence) => this.updates.warnOnce(sentence),
    };
  }

  /** Aborts when the chat closes. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  get settings(): ChatSettings {
    return this.choices.settings;
  }

  get keys(): string[] {
    return this.choices.keys;
  }

  get config(): ChatConfig {
    return this.choices.config;
  }

  async configure(change: Partial<ChatConfig>): Promise<void> {
    await this.choices.configure(change);
    // So that the user hears now, and not after they have left, if there is no sandbox.
    if (change.mode) void this.project.sandbox.check();
  }

  /** Takes other folders beside `cwd`. The turn and the commands go on, and the very next call is judged by them. */
  setFolders(additionalDirectories: string[]): void {
    const { host, mcp } = this.services;
    this.#opening = { ...this.#opening, additionalDirectories };
    this.project.roots = rootsOf(this.#opening, host.env);
    mcp.setRoots(this.id, this.project.roots);
    this.saved.relabel(additionalDirectories);
  }

  refreshSettings(): Promise<void> {
    return this.choices.refreshSettings();
  }

  discover(): Promise<void> {
    return this.choices.discover();
  }

  serviceTools(): Tool[] {
    return serviceTools(this.services, this);
  }

  skills(): Promise<Skill[]> {
    return refreshSkills(this);
  }

  settleServers(request: ToolsRequest): Promise<void> {
    return this.services.mcp.settle(this.id, request);
  }

  #announceCommands(): void {
    if (!this.updates.hasTold('commands') || this.signal.aborted) return;
    this.skills().catch((error: unknown) => this.services.host.log.warn(String(error)));
  }

  mcpStatus(): Promise<McpServerStatus[]> {
    return this.services.mcp.status(this.#opening.cwd);
  }

  async judge(effects: Effect[], mode = this.config.mode): Promise<Verdict> {
    return this.services.policy.judge(effects, {
      mode,
      trusted: this.settings.trusted,
      unattended: this.updates.offer.unattended,
      cwd: this.#opening.cwd,
      roots: this.project.roots,
      allowedHosts: this.settings.allowedHosts,
      temporary: effects.some((effect) => 'path' in effect) ? await this.project.temporary() : undefined,
      undoCovers: (path) => this.project.watcher.covers(path).catch(() => false),
      userNamedHost: (host) =>
        this.ledger.records.some((record) => record.type === 'user' && namesHost(record.blocks, host)),
    });
  }

  async close(): Promise<void> {
    this.#lifetime.abort();
    await this.prompts.cancelAll();
    await Promise.all([this.away?.chatClosed(), this.project.dispose()]);
  }
}

function rootsOf({ cwd, additionalDirectories }: Opening, env: Env): string[] {
  return cwd === noFolder(env) ? [] : [...new Set([cwd, ...additionalDirectories])];
}
