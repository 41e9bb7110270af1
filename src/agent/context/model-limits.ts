import { findModel, type Model } from '../../glm/models.ts';
import type { AgentSettings } from '../../protocol/settings.ts';

/** Below this the system prompt and the tools leave no room to work. */
const MIN_WINDOW_TOKENS = 12_000;

/** The model table, corrected by the settings and by what the service has refused in this chat. */
export class ModelLimits {
  readonly #windows = new Map<string, number>();
  readonly #blind = new Set<string>();

  of(id: string, settings: AgentSettings): Model {
    const model = findModel(id);
    const stated = Math.min(settings.contextTokens || model.contextTokens, this.#windows.get(model.id) ?? Infinity);
    return {
      ...model,
      contextTokens: Math.max(MIN_WINDOW_TOKENS, stated),
      vision: model.vision && !this.#blind.has(model.id),
    };
  }

  /** The refusal does not name the real size, so each one lowers the guess. */
  overflowed(id: string, requestTokens: number): void {
    this.#windows.set(id, Math.floor(0.7 * Math.min(requestTokens, this.#windows.get(id) ?? Infinity)));
  }

  refusedImages(id: string): void {
    this.#blind.add(id);
  }
}
