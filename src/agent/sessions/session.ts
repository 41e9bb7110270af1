import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { parseEffort } from '../../glm/models.ts';
import type { AgentSettings } from '../../protocol/settings.ts';
import { noFolder } from '../../system/folders.ts';
import { ModelLimits } from '../context/model-limits.ts';
import { typedText } from '../context/user-content.ts';
import type { Situation } from '../permissions/verdict.ts';
import type { Services } from '../services.ts';
import { discoverSkills } from '../skills/discovery.ts';
import type { Skill } from '../skills/skill-file.ts';
import { Outbox, type Peer } from '../turn/outbox.ts';
import { Serial } from '../../system/serial.ts';
import { createWorkspace, type Workspace } from '../workspace/workspace.ts';
import { availableCommands } from './available-commands.ts';
import { type Choices, describeChoices, offersMode } from './config-options.ts';
import type { History } from './history.ts';
import { PromptQueue } from './prompt-queue.ts';
import type { ChatConfig, RecordOf } from './records.ts';
import { SavedChat } from './saved-chat.ts';
import type { StoredChat } from './store.ts';

const MAX_TITLE_CHARS = 120;

/** What the client said when it opened the chat. */
export interface Opening {
  cwd: string;
  additionalDirectories: string[];
  mcpServers: acp.McpServer[];
  clientPrompt: RecordOf<'setup'>['clientPrompt'];
}

/** An open chat: its log, its settings and its link to the client. */
export class Session {
  readonly id: string;
  readonly services: Services;
  readonly peer: Peer;
  readonly opening: Opening;
  readonly roots: string[];
  readonly saved: SavedChat;
  readonly outbox: Outbox;
  readonly workspace: Workspace;
  readonly prompts = new PromptQueue();
  readonly questions = new Serial();
  readonly limits = new ModelLimits();
  settings: AgentSettings;
  readonly #lifetime = new AbortController();
  /** Choices made before the log has a config of its own. The rest follow the settings. */
  #chosen: Partial<ChatConfig>;
  readonly #told = new Map<string, string>();

  constructor(
    services: Services,
    peer: Peer,
    settings: AgentSettings,
    id: string,
    opening: Opening,
    stored?: StoredChat,
  ) {
    const { cwd, additionalDirectories } = opening;
    const { host, store } = services;
    this.id = id;
    this.services = services;
    this.peer = peer;
    this.settings = settings;
    this.opening = opening;
    this.roots = cwd === noFolder(host.env) ? [] : [...new Set([cwd, ...additionalDirectories])];
    this.outbox = new Outbox(peer, id);
    this.workspace = createWorkspace({ ...peer, sessionId: id, cwd, roots: this.roots, host });
    this.#chosen = stored?.importedConfig ?? {};
    this.saved = new SavedChat(store, id, { cwd, additionalDirectories }, stored, () => {
      this.outbox.notice(
        'info',
        t('This chat went on in another window. The model knows those messages; reopen the chat to see them.'),
      );
    });
  }

  get history(): History {
    return this.saved.history;
  }

  /** Aborts when the chat closes. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  get config(): ChatConfig {
    const { mode, model, effort } = this.history.config ?? this.#chosen;
    const wanted = mode ?? this.settings.defaultMode;
    return {
      mode: offersMode(wanted, this.settings) ? wanted : 'default',
      model: model ?? this.services.models.defaultId(this.settings),
      effort: effort ?? parseEffort(this.settings.thinking) ?? 'high',
    };
  }

  async configure(change: Partial<ChatConfig>): Promise<void> {
    if (!this.saved.isSaved) this.#chosen = { ...this.#chosen, ...change };
    else await this.saved.write(() => this.saved.append({ type: 'config', ...this.config, ...change }));
    this.#announceChoices();
  }

  async refreshSettings(): Promise<void> {
    this.settings = await this.services.host.settings();
    this.#announceChoices();
  }

  /** For a response that tells the client all of them. */
  choices(): Choices {
    const choices = this.#describeChoices();
    this.#isNews('mode', this.config.mode);
    this.#isNews('options', choices.configOptions);
    return choices;
  }

  #describeChoices(): Choices {
    return describeChoices(this.config, this.settings, this.services.models.offeredIds(this.settings));
  }

  #announceChoices(): void {
    if (!this.#told.has('options') || this.signal.aborted) return;
    const { modes, configOptions } = this.#describeChoices();
    const { currentModeId } = modes;
    if (this.#isNews('mode', currentModeId)) this.outbox.send({ sessionUpdate: 'current_mode_update', currentModeId });
    if (this.#isNews('options', configOptions))
      this.outbox.send({ sessionUpdate: 'config_option_update', configOptions });
  }

  /** Reads the skills afresh, and tells the client of changes and of broken ones. */
  async skills(): Promise<Skill[]> {
    const { skills, warnings } = await discoverSkills(this.services.host.env, this.settings.trusted ? this.roots : []);
    const commands = availableCommands(skills);
    if (this.#isNews('commands', commands)) {
      this.outbox.send({ sessionUpdate: 'available_commands_update', availableCommands: commands });
    }
    for (const warning of warnings) this.warnOnce(warning);
    return skills;
  }

  /** The client has dropped what it knew of this chat. */
  forgetTold(): void {
    this.#told.clear();
  }

  warnOnce(sentence: string, topic = sentence): void {
    if (this.#isNews(topic, true)) this.outbox.notice('warning', sentence);
  }

  #isNews(topic: string, value: unknown): boolean {
    const text = JSON.stringify(value);
    if (this.#told.get(topic) === text) return false;
    this.#told.set(topic, text);
    return true;
  }

  /** A title that the user gave is replaced only by the user. */
  async setTitle(text: string, source: RecordOf<'title'>['source']): Promise<string> {
    const title = [...text.slice(0, 1000).replace(/\s+/g, ' ').trim()].slice(0, MAX_TITLE_CHARS).join('');
    await this.saved.write(() => {
      if (source !== 'user' && this.history.title?.source === 'user') return;
      this.saved.append({ type: 'title', title, source });
      this.outbox.send({ sessionUpdate: 'session_info_update', title, updatedAt: new Date().toISOString() });
    });
    return title;
  }

  situation(): Situation {
    return {
      mode: this.config.mode,
      trusted: this.settings.trusted,
      cwd: this.opening.cwd,
      roots: this.roots,
      userNamedHost: (host) =>
        this.history.records.some((record) => record.type === 'user' && namesHost(typedText(record.blocks), host)),
    };
  }

  async close(): Promise<void> {
    this.#lifetime.abort();
    await this.prompts.cancelAll();
    await this.workspace.dispose();
  }
}

/** `example.com` is not named by `notexample.com` or by `example.com.cn`. */
function namesHost(text: string, host: string): boolean {
  const bare = (name: string): string => name.toLowerCase().replace(/^www\./, '');
  return (text.match(/[a-z0-9-]+(?:\.[a-z0-9-]+)*/gi) ?? []).some((word) => bare(word) === bare(host));
}
