import { parseEffort } from '../../glm/models.ts';
import { FIRST_CONNECTION } from '../../protocol/connections.ts';
import type { WayAround } from '../../protocol/meta.ts';
import { type AgentSettings, keysOf } from '../../protocol/settings.ts';
import { type ChatSettings, connectionNames, onConnection } from '../context/chat-settings.ts';
import type { ChatConfig } from '../log/records.ts';
import type { SavedChat } from '../log/saved-chat.ts';
import { type Choices, describeChoices, offersMode } from './config-options.ts';
import { modelOptions, waysAround } from './model-options.ts';
import type { Services } from './services.ts';
import type { UpdateSender } from './update-sender.ts';

interface Parts {
  services: Pick<Services, 'host' | 'models'>;
  saved: SavedChat;
  updates: UpdateSender;
  /** Aborts when the chat closes. */
  signal: AbortSignal;
}

/** A chat's mode, model, connection and effort. It keeps the client's pickers up to date with them. */
export class ChatChoices {
  readonly #parts: Parts;
  /** As the host gave them, for every connection. */
  #settings: AgentSettings;
  /** Choices made before the log has a config of its own. The rest follow the settings. */
  #chosen: Partial<ChatConfig>;

  constructor(parts: Parts, settings: AgentSettings, chosen: Partial<ChatConfig> = {}) {
    this.#parts = parts;
    this.#settings = settings;
    this.#chosen = chosen;
  }

  get #own(): Partial<ChatConfig> {
    return this.#parts.saved.ledger.config ?? this.#chosen;
  }

  /** A model and its connection are chosen together. Until they are, both follow the settings. */
  get #connection(): string | undefined {
    const { model, connection } = this.#own;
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
    const { settings } = this;
    const { mode = settings.defaultMode, model, effort } = this.#own;
    return {
      mode: offersMode(mode, settings) ? mode : 'default',
      model: model ?? this.#parts.services.models.defaultId(settings),
      effort: effort ?? parseEffort(settings.thinking) ?? 'high',
      connection: this.#connection,
    };
  }

  async configure(change: Partial<ChatConfig>): Promise<void> {
    const { saved } = this.#parts;
    if (!saved.isSaved) this.#chosen = { ...this.#chosen, ...change };
    else await saved.write(() => saved.append({ type: 'config', ...this.config, ...change }));
    this.#announce();
  }

  async refreshSettings(): Promise<void> {
    this.#settings = await this.#parts.services.host.settings();
    this.#announce();
  }

  async discover(): Promise<void> {
    const { settings } = this;
    // Our own table knows Z.AI's models, so a chat there never waits for the list.
    if (this.#parts.services.models.usableEndpoint(settings)?.custom) await this.#discoverOn(settings);
  }

  /** For the picker, which shows the models of every connection. */
  async discoverAll(): Promise<void> {
    const settings = this.#settings;
    await Promise.all(connectionNames(settings).map((name) => this.#discoverOn(onConnection(settings, name))));
  }

  waysAround(): WayAround[] {
    return waysAround(this.#parts.services.models, this.#settings, this.config);
  }

  /** For a response that tells the client all of them. */
  forResponse(): Choices {
    const { updates } = this.#parts;
    const choices = this.#describe();
    updates.noteTold('mode', this.config.mode);
    updates.noteTold('options', choices.configOptions);
    return choices;
  }

  async #discoverOn(settings: ChatSettings): Promise<void> {
    await this.#parts.services.models.discover(settings);
    this.#announce();
  }

  #describe(): Choices {
    const { config } = this;
    return describeChoices(config, this.settings, modelOptions(this.#parts.services.models, this.#settings, config));
  }

  #announce(): void {
    const { updates, signal } = this.#parts;
    if (!updates.hasTold('options') || signal.aborted) return;
    const { modes, configOptions } = this.#describe();
    const { currentModeId } = modes;
    if (updates.noteTold('mode', currentModeId)) updates.send({ sessionUpdate: 'current_mode_update', currentModeId });
    if (updates.noteTold('options', configOptions))
      updates.send({ sessionUpdate: 'config_option_update', configOptions });
  }
}
