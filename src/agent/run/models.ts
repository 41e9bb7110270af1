import { t } from '@vscode/l10n';
import { fetchQuota, fetchServedModels } from '../../glm/account.ts';
import { chat, type ChatOptions, type Patience } from '../../glm/chat.ts';
import { type Answer, complete, type Question } from '../../glm/complete.ts';
import { type Endpoint, lacksKey, resolveEndpoint } from '../../glm/endpoint.ts';
import { defaultModelId, ECONOMY_MODEL, findModel, offeredModelIds } from '../../glm/models.ts';
import type { ChatRequest } from '../../glm/request-body.ts';
import { failedWith, ServiceError } from '../../glm/service-error.ts';
import type { Reply } from '../../glm/wire.ts';
import type { QuotaWindow } from '../../protocol/agent-methods.ts';
import type { AgentHost, AgentSettings } from '../../protocol/settings.ts';
import type { Image } from '../log/records.ts';
import { describeImages } from '../tools/vision/describe.ts';

const QUOTA_FRESH_MS = 30_000;

/** The models that one account is served. */
interface Served {
  account: string;
  ids: string[];
  loaded?: Promise<void>;
}

/** The service as the user's settings describe it now, with what has been learned about it. */
export class Models {
  readonly #host: AgentHost;
  readonly #patience: Patience;
  readonly #signal: AbortSignal;
  #served: Served | undefined;
  #quota: { account: string; at: number; windows: Promise<QuotaWindow[]> } | undefined;

  constructor(host: AgentHost, patience: Patience, signal: AbortSignal) {
    this.#host = host;
    this.#patience = patience;
    this.#signal = signal;
  }

  /** Throws where a request could not be made. */
  async connection(): Promise<{ settings: AgentSettings; endpoint: Endpoint }> {
    const settings = await this.#host.settings();
    const endpoint = resolveEndpoint(settings, this.#host.version);
    if (!lacksKey(endpoint)) return { settings, endpoint };
    const how = this.#host.terminalSetup
      ? t('No API key is set. Run "glm-agent --setup", or set Z_AI_API_KEY.')
      : t('No API key is set. Set one to begin.');
    throw new ServiceError('auth', how);
  }

  defaultId(settings: AgentSettings): string {
    if (settings.model) return findModel(settings.model).id;
    const usual = defaultModelId(this.#endpointForListing(settings));
    const offered = this.offeredIds(settings);
    return offered.includes(usual) ? usual : (offered[0] ?? usual);
  }

  offeredIds(settings: AgentSettings): string[] {
    if (settings.availableModels?.length) return settings.availableModels;
    const endpoint = this.#endpointForListing(settings);
    return offeredModelIds(endpoint, this.#served?.account === accountOf(endpoint) ? this.#served.ids : []);
  }

  /** Asks the endpoint for its models, once for each address and key. */
  async discover(): Promise<void> {
    const endpoint = await this.#usableEndpoint();
    if (!endpoint) return;
    if (this.#served?.account !== accountOf(endpoint)) {
      const served: Served = { account: accountOf(endpoint), ids: [] };
      served.loaded = fetchServedModels(endpoint, this.#signal).then((ids) => {
        served.ids = ids;
      });
      this.#served = served;
    }
    await this.#served.loaded;
  }

  /** One streamed reply, with retries. */
  async reply(endpoint: Endpoint, request: ChatRequest, options: Omit<ChatOptions, 'patience'>): Promise<Reply> {
    const { log } = this.#host;
    const reply = await chat(endpoint, request, {
      ...options,
      patience: this.#patience,
      onRetry(retry) {
        log.warn(`Attempt ${retry.attempt - 1} failed: ${retry.reason}`);
        options.onRetry?.(retry);
      },
    });
    const tokens = JSON.stringify(reply.usage ?? {});
    log.debug(`${request.model.id}: ${reply.finish}, ${reply.calls.length} calls, tokens ${tokens}`);
    return reply;
  }

  describeImages(images: Image[], userText: string, signal: AbortSignal): ReturnType<typeof describeImages> {
    return describeImages(this.#host, images, userText, signal);
  }

  economyId(settings: AgentSettings, chatModel = this.defaultId(settings)): string {
    return settings.economyModel || (/^glm-/i.test(chatModel) ? ECONOMY_MODEL : chatModel);
  }

  /** Where the endpoint lacks the economy model, the chat's model answers. */
  async askEconomy(question: Omit<Question, 'model'>, signal: AbortSignal, chatModel?: string): Promise<Answer> {
    const { settings, endpoint } = await this.connection();
    const fallback = chatModel ?? this.defaultId(settings);
    const model = this.economyId(settings, fallback);
    try {
      return await complete(endpoint, { ...question, model }, signal, this.#patience);
    } catch (error) {
      if (!failedWith(error, 'model') || model === fallback) throw error;
      return complete(endpoint, { ...question, model: fallback }, signal, this.#patience);
    }
  }

  async quota(): Promise<QuotaWindow[]> {
    const endpoint = await this.#usableEndpoint();
    if (!endpoint) return [];
    if (this.#quota?.account !== accountOf(endpoint) || Date.now() - this.#quota.at > QUOTA_FRESH_MS) {
      this.#quota = { account: accountOf(endpoint), at: Date.now(), windows: fetchQuota(endpoint, this.#signal) };
    }
    return this.#quota.windows;
  }

  /** A turn has spent some. */
  forgetQuota(): void {
    this.#quota = undefined;
  }

  async #usableEndpoint(): Promise<Endpoint | undefined> {
    return (await this.connection().catch(() => undefined))?.endpoint;
  }

  /** A bad URL or key is reported by the first request; the picker works meanwhile. */
  #endpointForListing(settings: AgentSettings): Endpoint {
    try {
      return resolveEndpoint(settings, this.#host.version);
    } catch {
      return resolveEndpoint({ region: settings.region, billing: settings.billing }, this.#host.version);
    }
  }
}

function accountOf({ baseUrl, apiKey }: Endpoint): string {
  return `${baseUrl} ${apiKey}`;
}
