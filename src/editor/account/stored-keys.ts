import { t } from '@vscode/l10n';
import { FIRST_CONNECTION } from '../../protocol/connections.ts';
import { Serial } from '../../system/serial.ts';

export const KEYS_SECRET = 'glmAgent.keys';
/** Release 0.1.0 kept one bare key here. */
export const OLD_SECRET = 'glmAgent.apiKey';
const VERSION = 1;

export interface StoredKey {
  connection: string;
  origin: string;
  /** Empty where the user said that this server needs none. */
  key: string;
}

/** The part of VS Code's SecretStorage that is used. */
export interface Secrets {
  get(name: string): PromiseLike<string | undefined>;
  store(name: string, value: string): PromiseLike<void>;
  delete(name: string): PromiseLike<void>;
}

/** Every connection's key, each tied to the origin that it was entered for. */
export class StoredKeys {
  readonly #secrets: Secrets;
  readonly #firstOrigin: () => string | undefined;
  readonly #serial = new Serial();
  #cached: Promise<StoredKey[]> | undefined;

  /** `firstOrigin` is where the first connection points now, and so where the key of release 0.1.0 has been going. */
  constructor(secrets: Secrets, firstOrigin: () => string | undefined) {
    this.#secrets = secrets;
    this.#firstOrigin = firstOrigin;
  }

  /** A locked or missing keyring must not hide the environment's key, so it reads as empty. */
  all(): Promise<StoredKey[]> {
    this.#cached ??= this.#serial.run(() => this.#read()).catch(() => []);
    return this.#cached;
  }

  async find(connection: string, origin: string | undefined): Promise<string | undefined> {
    return (await this.all()).find((each) => each.connection === connection && each.origin === origin)?.key;
  }

  /** Its keys for other origins stay: one connection may point elsewhere in a remote window. */
  save(added: StoredKey): Promise<void> {
    const isReplaced = ({ connection, origin }: StoredKey): boolean =>
      connection === added.connection && origin === added.origin;
    return this.#update((keys) => [...keys.filter((each) => !isReplaced(each)), added]);
  }

  async remove(connection: string): Promise<void> {
    await this.#update((keys) => keys.filter((each) => each.connection !== connection));
    if (connection === FIRST_CONNECTION) await this.#secrets.delete(OLD_SECRET);
  }

  /** Another window has changed them. */
  refresh(): void {
    this.#cached = undefined;
  }

  #update(change: (keys: StoredKey[]) => StoredKey[]): Promise<void> {
    this.refresh();
    return this.#serial.run(async () => this.#write(change(await this.#read())));
  }

  async #read(): Promise<StoredKey[]> {
    const [text, oldKey] = await Promise.all([this.#secrets.get(KEYS_SECRET), this.#secrets.get(OLD_SECRET)]);
    const keys = parseKeys(text);
    const origin = this.#firstOrigin();
    if (!oldKey || !origin) return keys;
    const others = keys.filter((each) => each.connection !== FIRST_CONNECTION || each.origin !== origin);
    const moved = [...others, { connection: FIRST_CONNECTION, origin, key: oldKey }];
    try {
      await this.#write(moved);
      await this.#secrets.delete(OLD_SECRET);
    } catch {
      // The old key is still there, and the next start moves it.
    }
    return moved;
  }

  async #write(keys: StoredKey[]): Promise<void> {
    await this.#secrets.store(KEYS_SECRET, JSON.stringify({ version: VERSION, keys }));
  }
}

function parseKeys(text: string | undefined): StoredKey[] {
  let stored: { version?: unknown; keys?: unknown };
  try {
    stored = Object(JSON.parse(text ?? '{}')) as typeof stored;
  } catch {
    return [];
  }
  if (Number(stored.version) > VERSION) {
    throw new Error(t('The keys were saved by a newer GLM Agent. Update it to change them.'));
  }
  return Array.isArray(stored.keys) ? (stored.keys as StoredKey[]) : [];
}
