import type { Model } from '../../glm/models.ts';
import type { ChatSettings } from './chat-settings.ts';

/** Below this the system prompt and the tools leave no room to work. */
export const MIN_WINDOW_TOKENS = 12_000;

/** A model as its host serves it, corrected by what that host has refused in this chat. */
export class ModelLimits {
  readonly #describe: (id: string, settings: ChatSettings) => Model;
  readonly #windows = new Map<string, number>();
  readonly #blind = new Set<string>();

  constructor(describe: (id: string, settings: ChatSettings) => Model) {
    this.#describe = describe;
  }

  of(id: string, settings: ChatSettings): Model {
    const model = this.#describe(id, settings);
    const key = keyOf(model.id, settings);
    return {
      ...model,
      contextTokens: Math.max(MIN_WINDOW_TOKENS, Math.min(model.contextTokens, this.#windows.get(key) ?? Infinity)),
      vision: model.vision && !this.#blind.has(key),
    };
  }

  /** A refusal that names no smaller size than we knew lowers the guess. */
  overflowed(id: string, settings: ChatSettings, requestTokens: number, statedTokens = Infinity): void {
    const known = this.of(id, settings).contextTokens;
    const guess = Math.floor(0.7 * Math.min(requestTokens, known));
    this.#windows.set(keyOf(id, settings), statedTokens < known ? statedTokens : guess);
  }

  refusedImages(id: string, settings: ChatSettings): void {
    this.#blind.add(keyOf(id, settings));
  }
}

function keyOf(id: string, { baseUrl }: ChatSettings): string {
  return `${baseUrl} ${id}`;
}
