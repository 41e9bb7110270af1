import { t } from '@vscode/l10n';
import type { SecretStore } from '../../protocol/settings.ts';
import { digest } from '../../workspace/setup/rule-store.ts';

const VERSION = 1;

/** One entry among the host's secrets: a server's sign-in, or its inputs. */
export class VaultEntry<Content extends object> {
  readonly #store: SecretStore;
  readonly #key: string;

  /** Only the same `owner` finds the entry again. */
  constructor(store: SecretStore, kind: 'oauth' | 'inputs', owner: unknown) {
    this.#store = store;
    this.#key = `mcp.${kind}.${digest(JSON.stringify(owner))}`;
  }

  /** A damaged entry counts as none, so the user is asked again. */
  async read(): Promise<Partial<Content>> {
    const text = await this.#store.get(this.#key);
    let entry: { version?: number } & Partial<Content>;
    try {
      entry = Object(JSON.parse(text ?? '{}'));
    } catch {
      return {};
    }
    if (Number(entry.version) > VERSION)
      throw new Error(t('Its sign-in was saved by a newer GLM Agent. Update, or sign out of the server.'));
    return entry;
  }

  async write(content: Content): Promise<void> {
    await this.#store.store(this.#key, JSON.stringify({ ...content, version: VERSION }));
  }

  async delete(): Promise<void> {
    await this.#store.delete(this.#key);
  }
}

/** For a host that keeps no secrets. They last until the agent ends. */
export function secretsInMemory(): SecretStore {
  const values = new Map<string, string>();
  return {
    get: async (key) => values.get(key),
    store: async (key, value) => void values.set(key, value),
    delete: async (key) => void values.delete(key),
  };
}
