import { t } from '@vscode/l10n';
import { fetchQuota } from '../../glm/account.ts';
import { chat, type ChatOptions, type Patience } from '../../glm/chat.ts';
import { type Answer, complete, type Question } from '../../glm/complete.ts';
import { concessionsFor } from '../../glm/concessions.ts';
import { type Endpoint, lacksKey, resolveEndpoint } from '../../glm/endpoint.ts';
import { describeFailure } from '../../glm/failures.ts';
import { ECONOMY_MODEL, findModel, type Model, VISION_MODEL } from '../../glm/models.ts';
import type { ChatRequest } from '../../glm/request-body.ts';
import { offeredModelIds, type Served, servedModel, silentLimit } from '../../glm/served.ts';
import { blocksConnection, failedWith, ServiceError } from '../../glm/service-error.ts';
import type { Reply } from '../../glm/wire.ts';
import type { QuotaWindow } from '../../protocol/agent-methods.ts';
import { FIRST_CONNECTION } from '../../protocol/connections.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { abortable } from '../../system/abort.ts';
import type { ChatSettings } from '../context/chat-settings.ts';
import { MIN_WINDOW_TOKENS } from '../context/model-limits.ts';
import type { Eyes } from '../tools/vision/describe.ts';
import { accountOf, ModelLists } from './model-lists.ts';
import { withPrice } from './prices.ts';
import { Throttle } from './subagents/throttle.ts';

const QUOTA_FRESH_MS = 30_000;
/** Hardly any text has more, so a request that is too long by this measure was cut. */
const MAX_CHARS_PER_TOKEN = 5;

/** The models behind the user's connections, with what has been learned about them. Each call names its connection. */
export class Models {
  readonly #host: AgentHost;
  readonly #patience: Patience;
  readonly #signal: AbortSignal;
  readonly #lists: ModelLists;
  readonly #quotas = new Map<string, { at: number; windows: Promise<QuotaWindow[]> }>();
  readonly #throttles = new Map<string, Throttle>();

  constructor(host: AgentHost, patience: Patience, signal: AbortSignal) {
    this.#host = host;
    this.#patience = patience;
    this.#signal = signal;
    this.#lists = new ModelLists(signal);
  }

  /** Throws where a request could not be made. */
  endpoint(settings: ChatSettings): Endpoint {
    if (settings.missing) {
      const sentence = t(
        'There is no connection "{0}" now. Add it again, or choose a model of another one.',
        settings.connectionName,
      );
      throw new ServiceError('model', sentence);
    }
    const endpoint = resolveEndpoint(settings, this.#host.version);
    if (lacksKey(endpoint)) throw new ServiceError('auth', this.#howToSetKey(settings));
    return { ...endpoint, host: this.#lists.known(endpoint).host };
  }

  usableEndpoint(settings: ChatSettings): Endpoint | undefined {
    try {
      return this.endpoint(settings);
    } catch {
      return undefined;
    }
  }

  /** Asks the endpoint for its models, unless that was done lately. It never throws. */
  async discover(settings: ChatSettings, force = false): Promise<void> {
    if (this.usableEndpoint(settings)) await this.#lists.refresh(this.#listed(settings).endpoint, force);
  }

  served(settings: ChatSettings): Served {
    return this.#listed(settings).served;
  }

  offeredIds(settings: ChatSettings): string[] {
    if (settings.missing) return [];
    if (settings.availableModels?.length) return settings.availableModels;
    const { endpoint, served } = this.#listed(settings);
    return offeredModelIds(endpoint, served);
  }

  defaultId(settings: ChatSettings): string {
    if (settings.model) return findModel(settings.model).id;
    const { endpoint, served } = this.#listed(settings);
    const usual = offeredModelIds(endpoint, served)[0]!;
    const offered = this.offeredIds(settings);
    return offered.includes(usual) ? usual : (offered[0] ?? usual);
  }

  describe(id: string, settings: ChatSettings): Model {
    const { endpoint, served } = this.#listed(settings);
    const model = servedModel(served, id);
    const named = concessionsFor(endpoint, model.id).contextTokens ?? Infinity;
    // No refusal would correct a setting that claims more.
    const loaded = Number(silentLimit(served, model.id)) || Infinity;
    return { ...model, contextTokens: Math.min(settings.contextTokens || model.contextTokens, named, loaded) };
  }

  /** One streamed reply, with retries. */
  async reply(endpoint: Endpoint, request: ChatRequest, options: Omit<ChatOptions, 'patience'>): Promise<Reply> {
    const { log } = this.#host;
    const began = Date.now();
    const reply = await chat(endpoint, request, {
      ...options,
      patience: this.#patience,
      onRetry(retry) {
        log.warn(`Attempt ${retry.attempt - 1} failed: ${retry.reason}`);
        options.onRetry?.(retry);
      },
      onResend() {
        log.warn(`${request.model.id}: the host refused the request, so it goes again with what the host may take`);
        options.onResend?.();
      },
    });
    const tokens = JSON.stringify(reply.usage ?? {});
    log.debug(`${request.model.id}: ${reply.finish}, ${reply.calls.length} calls, tokens ${tokens}`);
    // No compaction makes a chat fit a tiny context, so there the user is warned instead.
    const wasCut = (limit: number): boolean =>
      limit >= MIN_WINDOW_TOKENS && textLength(request) > limit * MAX_CHARS_PER_TOKEN;
    const cutAt = await abortable(this.#lists.learnLimit(endpoint, request.model.id, wasCut), options.signal);
    if (cutAt) throw describeFailure({ code: 1261, message: `context length is ${cutAt}` }, request.model.id);
    return withPrice(reply, endpoint, began);
  }

  /** Shared by every chat on the account. */
  throttle(endpoint: Endpoint): Throttle {
    const throttle = this.#throttles.get(accountOf(endpoint)) ?? new Throttle();
    this.#throttles.set(accountOf(endpoint), throttle);
    return throttle;
  }

  economyId(settings: ChatSettings, chatModel = this.defaultId(settings)): string {
    if (settings.economyModel) return settings.economyModel;
    return (findModel(chatModel).family && this.#idOf(ECONOMY_MODEL, settings, chatModel)) || chatModel;
  }

  /** Where the economy model fails, the chat's model answers: hosts have many ways to say that they lack one. */
  async askEconomy(
    settings: ChatSettings,
    question: Omit<Question, 'model'>,
    signal: AbortSignal,
    chatModel = this.defaultId(settings),
  ): Promise<Answer> {
    const id = this.economyId(settings, chatModel);
    try {
      return await this.#ask(settings, id, question, signal);
    } catch (error) {
      const mayHelp = error instanceof ServiceError && !blocksConnection(error) && !failedWith(error, 'filtered');
      if (!mayHelp || id === chatModel) throw error;
      return this.#ask(settings, chatModel, question, signal);
    }
  }

  /** Undefined where the connection has no model that can see. We never pick another vendor's model for the user. */
  visionId(settings: ChatSettings, chatModel: string): string | undefined {
    if (settings.visionModel) return settings.visionModel;
    const candidates = [chatModel, ...this.offeredIds(settings).filter((id) => findModel(id).family)];
    const usual = this.#idOf(VISION_MODEL, settings, chatModel);
    const isListed = this.served(settings).models.size > 0;
    return [usual ?? [], isListed ? candidates : chatModel].flat().find((id) => this.describe(id, settings).vision);
  }

  eyes(settings: ChatSettings, chatModel: string): Eyes {
    return async (question, signal) => {
      const id = this.visionId(settings, chatModel);
      if (id) return this.#ask(settings, id, question, signal);
      throw new ServiceError(
        'model',
        t('This connection has no model that can see. Name one in the setting visionModel.'),
      );
    };
  }

  async quota(settings: ChatSettings): Promise<QuotaWindow[]> {
    const endpoint = this.usableEndpoint(settings);
    if (!endpoint) return [];
    let quota = this.#quotas.get(accountOf(endpoint));
    if (!quota || Date.now() - quota.at > QUOTA_FRESH_MS) {
      quota = { at: Date.now(), windows: fetchQuota(endpoint, this.#signal) };
      this.#quotas.set(accountOf(endpoint), quota);
    }
    return quota.windows;
  }

  /** A turn has spent some. */
  forgetQuota(): void {
    this.#quotas.clear();
  }

  async #ask(
    settings: ChatSettings,
    id: string,
    question: Omit<Question, 'model'>,
    signal: AbortSignal,
  ): Promise<Answer> {
    const model = this.describe(id, settings);
    const [endpoint, began] = [this.endpoint(settings), Date.now()];
    return withPrice(await complete(endpoint, { ...question, model }, signal, this.#patience), endpoint, began);
  }

  /** This host's id for one of Z.AI's models. Without a list, a host that uses Z.AI's own ids may well have it. */
  #idOf(family: string, settings: ChatSettings, chatModel: string): string | undefined {
    const { endpoint, served } = this.#listed(settings);
    if (served.host.listLags) return family;
    if (served.models.size === 0) return chatModel.startsWith('glm-') ? family : undefined;
    return [chatModel, ...offeredModelIds(endpoint, served)].find((id) => findModel(id).family === family);
  }

  /** A bad URL or key is reported by the first request; the picker works meanwhile. */
  #listed(settings: ChatSettings): { endpoint: Endpoint; served: Served } {
    let endpoint: Endpoint;
    try {
      endpoint = resolveEndpoint(settings, this.#host.version);
    } catch {
      endpoint = resolveEndpoint({ region: settings.region, billing: settings.billing }, this.#host.version);
    }
    return { endpoint, served: this.#lists.known(endpoint) };
  }

  #howToSetKey({ connectionName: name }: ChatSettings): string {
    if (!this.#host.terminalSetup) return t('No API key is set. Set one to begin.');
    return name === FIRST_CONNECTION
      ? t('No API key is set. Run "glm-agent --setup", or set Z_AI_API_KEY.')
      : t('No API key is set. Run "glm-agent --setup --connection {0}".', name);
  }
}

function textLength({ messages, tools }: ChatRequest): number {
  return JSON.stringify([tools, messages], (key, value: unknown) => (/_url$|^details$/.test(key) ? undefined : value))
    .length;
}
