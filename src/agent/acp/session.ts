import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { parseEffort } from '../../glm/models.ts';
import type { McpServerStatus } from '../../protocol/agent-methods.ts';
import { FIRST_CONNECTION } from '../../protocol/connections.ts';
import type { WayAround } from '../../protocol/meta.ts';
import { type AgentSettings, keysOf } from '../../protocol/settings.ts';
import { noFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { headOf } from '../../system/text/cut.ts';
import { type ChatSettings, connectionNames, onConnection } from '../context/chat-settings.ts';
import { ModelLimits } from '../context/model-limits.ts';
import { HookConsents } from '../instructions/hooks/hook-consent.ts';
import { type Sources, warnOfSkipped } from '../instructions/places.ts';
import { discoverSkills } from '../instructions/skill-discovery.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { goalOf } from '../log/goal-state.ts';
import type { Ledger } from '../log/ledger.ts';
import type { ChatConfig, RecordOf } from '../log/records.ts';
import { SavedChat } from '../log/saved-chat.ts';
import type { StoredChat } from '../log/store.ts';
import { namesHost } from '../log/user-content.ts';
import { ChatServers } from '../mcp/chat-servers.ts';
import type { ToolsRequest } from '../mcp/supervisor.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Verdict } from '../permissions/verdict.ts';
import { ClientLink, type Peer } from '../project/client-link.ts';
import { accessProject, type ProjectAccess } from '../project/project-access.ts';
import { promptCommands } from '../run/mcp-prompts.ts';
import type { Models } from '../run/models.ts';
import type { Steering, TurnScope } from '../run/scope.ts';
import type { Tool } from '../tools/tool.ts';
import { imageAnalysisTool } from '../tools/vision/image-analysis.ts';
import { availableCommands } from './available-commands.ts';
import { type Choices, describeChoices, offersMode } from './config-options.ts';
import { mcpUser } from './mcp-user.ts';
import { modelOptions, waysAround } from './model-options.ts';
import { PromptQueue } from './prompt-queue.ts';
import { QuestionSender } from './question-sender.ts';
import type { Services } from './services.ts';
import { UpdateSender } from './update-sender.ts';

const MAX_TITLE_CHARS = 120;

/** What the client said when it opened the chat. */
export interface Opening {
  cwd: string;
  additionalDirectories: string[];
  mcpServers: acp.McpServer[];
  clientPrompt: RecordOf<'setup'>['clientPrompt'];
}

/** An open chat: its log, its settings and its link to the client. */
export class Session implements TurnScope {
  readonly id: string;
  readonly services: Services;
  readonly models: Models;

  readonly saved: SavedChat;
  readonly updates: UpdateSender;
  readonly project: ProjectAccess;
  readonly prompts = new PromptQueue();
  readonly questions: QuestionSender;
  readonly mcp: ChatServers;
  readonly hookConsents: HookConsents;
  hasStarted = false;
  readonly limits = new ModelLimits((id, settings) => this.models.describe(id, settings));
  /** As the host gave them, for every connection. */
  #settings: AgentSettings;
  #opening: Opening;
  readonly #lifetime = new AbortController();
  /** Choices made before the log has a config of its own. The rest follow the settings. */
  #chosen: Partial<ChatConfig>;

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
    this.#settings = settings;
    this.#opening = opening;
    const client = new ClientLink(peer, id);
    const roots = rootsOf(opening, host.env);
    this.updates = new UpdateSender(client);
    this.questions = new QuestionSender(client, this.updates);
    this.mcp = new ChatServers(mcpUser(client, this.updates, this.questions, () => this.#announceCommands()));
    this.hookConsents = new HookConsents(host.env, cwd);
    this.project = accessProject({
      client,
      cwd,
      roots,
      host,
      workspace,
      warn: (text) => this.updates.warnOnce(text),
      wantsSandbox: () => this.config.mode === 'auto' && this.settings.trusted,
    });
    this.#chosen = stored?.importedConfig ?? {};
    this.saved = new SavedChat(store, id, { cwd, additionalDirectories }, stored, () => {
      this.updates.notice(
        'info',
        t('This chat went on in another window. The model knows those messages; reopen the chat to see them.'),
      );
      this.updates.goal(goalOf(this.ledger));
    });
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

  /** A model and its connection are chosen together. Until they are, both follow the settings. */
  get #connection(): string | undefined {
    const { model, connection } = this.ledger.config ?? this.#chosen;
    const name = model === undefined ? this.#settings.connection : connection;
    return name === FIRST_CONNECTION ? undefined : name;
  }

  get settings(): ChatSettings {
    return onConnection(this.#settings, this.#connection);
  }

  get keys(): string[] {
    return keysOf(this.#settings);
  }

  get config(): ChatConfig {
    const { mode, model, effort } = this.ledger.config ?? this.#chosen;
    const wanted = mode ?? this.settings.defaultMode;
    return {
      mode: offersMode(wanted, this.settings) ? wanted : 'default',
      model: model ?? this.models.defaultId(this.settings),
      effort: effort ?? parseEffort(this.settings.thinking) ?? 'high',
      connection: this.#connection,
    };
  }

  async configure(change: Partial<ChatConfig>): Promise<void> {
    if (!this.saved.isSaved) this.#chosen = { ...this.#chosen, ...change };
    else await this.saved.write(() => this.saved.append({ type: 'config', ...this.config, ...change }));
    this.#announceChoices();
    // So that the user hears now, and not after they have left, if there is no sandbox.
    if (change.mode) void this.project.willConfine();
  }

  /** Takes other folders beside `cwd`. The turn and the commands go on, and the very next call is judged by them. */
  setFolders(additionalDirectories: string[]): void {
    const { host, mcp } = this.services;
    this.#opening = { ...this.#opening, additionalDirectories };
    this.project.roots = rootsOf(this.#opening, host.env);
    mcp.setRoots(this.id, this.project.roots);
    this.saved.relabel(additionalDirectories);
  }

  async refreshSettings(): Promise<void> {
    this.#settings = await this.services.host.settings();
    this.#announceChoices();
  }

  async discover(): Promise<void> {
    const { settings } = this;
    // Our own table knows Z.AI's models, so a chat there never waits for the list.
    if (!this.models.usableEndpoint(settings)?.custom) return;
    await this.models.discover(settings);
    this.#announceChoices();
  }

  /** For the picker, which shows the models of every connection. */
  async discoverAll(): Promise<void> {
    const settings = this.#settings;
    const discover = async (name: string): Promise<void> => {
      await this.models.discover(onConnection(settings, name));
      this.#announceChoices();
    };
    await Promise.all(connectionNames(settings).map(discover));
  }

  waysAround(): WayAround[] {
    return waysAround(this.models, this.#settings, this.config);
  }

  serviceTools(): Tool[] {
    const { models, settings, config, services } = this;
    const endpoint = models.usableEndpoint(settings);
    const web = services.web.tools(() => models.endpoint(this.settings));
    // A chat that already lists them keeps them, so that its calls get the reason.
    const isListed = this.ledger.last('setup')?.tools.some(({ name }) => name === web[0]?.name);
    const hasWeb = endpoint?.host.services && (isListed || !services.web.wasRefused(endpoint));
    const vision = imageAnalysisTool((question, signal) =>
      models.eyes(this.settings, this.config.model)(question, signal),
    );
    return [...(hasWeb ? web : []), ...(models.visionId(settings, config.model) ? [vision] : [])];
  }

  /** For a response that tells the client all of them. */
  choices(): Choices {
    const choices = this.#describeChoices();
    this.updates.noteTold('mode', this.config.mode);
    this.updates.noteTold('options', choices.configOptions);
    return choices;
  }

  #describeChoices(): Choices {
    const { config } = this;
    return describeChoices(config, this.settings, modelOptions(this.models, this.#settings, config));
  }

  #announceChoices(): void {
    if (!this.updates.hasTold('options') || this.signal.aborted) return;
    const { modes, configOptions } = this.#describeChoices();
    const { currentModeId } = modes;
    if (this.updates.noteTold('mode', currentModeId))
      this.updates.send({ sessionUpdate: 'current_mode_update', currentModeId });
    if (this.updates.noteTold('options', configOptions))
      this.updates.send({ sessionUpdate: 'config_option_update', configOptions });
  }

  /** Reads the skills afresh, and tells the client of changes and of broken ones. */
  async skills(): Promise<Skill[]> {
    const { skills, skipped } = await discoverSkills(this.sources);
    const commands = [...availableCommands(skills), ...promptCommands(this.mcp)];
    if (this.updates.noteTold('commands', commands)) {
      this.updates.send({ sessionUpdate: 'available_commands_update', availableCommands: commands });
    }
    warnOfSkipped(this.sources, skipped);
    return skills;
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

  /** A title that the user gave is replaced only by the user. */
  async setTitle(text: string, source: RecordOf<'title'>['source']): Promise<string> {
    const title = headOf(headOf(text, 1000).replace(/\s+/g, ' ').trim(), MAX_TITLE_CHARS);
    await this.saved.write(() => {
      if (source !== 'user' && this.ledger.title?.source === 'user') return;
      this.saved.append({ type: 'title', title, source });
      this.updates.send({ sessionUpdate: 'session_info_update', title, updatedAt: new Date().toISOString() });
    });
    return title;
  }

  judge(effects: Effect[], mode = this.config.mode): Promise<Verdict> {
    return this.services.policy.judge(effects, {
      mode,
      trusted: this.settings.trusted,
      unattended: this.updates.offer.unattended,
      cwd: this.#opening.cwd,
      roots: this.project.roots,
      undoCovers: (path) => this.project.watcher.covers(path).catch(() => false),
      userNamedHost: (host) =>
        this.ledger.records.some((record) => record.type === 'user' && namesHost(record.blocks, host)),
    });
  }

  async close(): Promise<void> {
    this.#lifetime.abort();
    await this.prompts.cancelAll();
    await this.project.dispose();
  }
}

function rootsOf({ cwd, additionalDirectories }: Opening, env: Env): string[] {
  return cwd === noFolder(env) ? [] : [...new Set([cwd, ...additionalDirectories])];
}
