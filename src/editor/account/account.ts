import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import {
  type ConnectionEntry,
  FIRST_CONNECTION,
  isConnectionName,
  MAX_CONNECTIONS,
  type NamedConnection,
  originOf,
  readConnectionEntry,
  zaiBaseUrl,
} from '../../protocol/connections.ts';
import type { Service } from '../../protocol/panel-state.ts';
import type { AgentSettings } from '../../protocol/settings.ts';
import { Emitter } from '../../system/emitter.ts';
import { hostSetting } from './host-settings.ts';
import { KEYS_SECRET, OLD_SECRET, StoredKeys } from './stored-keys.ts';

/** The first connection's custom URL, if the user said that it needs no key. */
const KEYLESS_URL = 'keylessUrl';

type Connections = Pick<AgentSettings, 'apiKey' | 'region' | 'billing' | 'baseUrl' | 'connections' | 'connection'>;

/** The user's connections: their addresses in the settings, and their keys in SecretStorage. */
export class Account implements vscode.Disposable {
  readonly changed = new Emitter();
  readonly #context: vscode.ExtensionContext;
  readonly #keys: StoredKeys;
  readonly #subscription: vscode.Disposable;
  readonly #warned = new Set<string>();
  /** A request waits for it, so that it does not meet an address whose key is still being saved. */
  #saving: Promise<void> | undefined;

  constructor(context: vscode.ExtensionContext) {
    this.#context = context;
    this.#keys = new StoredKeys(context.secrets, () => originOf(addressOf(FIRST_CONNECTION, this.firstService)));
    this.#subscription = context.secrets.onDidChange(({ key }) => {
      if (key === KEYS_SECRET || key === OLD_SECRET) this.#refresh();
    });
  }

  get firstService(): Service {
    const settings = glmSettings();
    return {
      region: settings.get('region') === 'china' ? 'china' : 'global',
      billing: settings.get('billing') === 'payg' ? 'payg' : 'plan',
      baseUrl: String(hostSetting('baseUrl') ?? '').trim(),
    };
  }

  get nameForNewChats(): string {
    return String(glmSettings().get('connection') ?? '').trim() || FIRST_CONNECTION;
  }

  /** The connections after the first. One that is written wrongly is left out, with a warning. */
  get named(): (ConnectionEntry & { name: string })[] {
    const entries = Object.entries(writtenEntries());
    if (entries.length > MAX_CONNECTIONS) {
      this.#warn(t('Only the first {0} entries of the setting glmAgent.connections are used.', MAX_CONNECTIONS));
    }
    return entries.slice(0, MAX_CONNECTIONS).flatMap(([name, value]) => {
      const entry = isConnectionName(name) && name !== FIRST_CONNECTION ? readConnectionEntry(value) : 'name';
      if (typeof entry !== 'string') return { ...entry, name };
      this.#warn(t('In {0}, correct "{1}" of the connection "{2}".', 'glmAgent.connections', entry, name));
      return [];
    });
  }

  /** Undefined for a name that no connection has. */
  serviceOf(name: string): Service | undefined {
    if (name === FIRST_CONNECTION) return this.firstService;
    const entry = this.named.find((each) => each.name === name);
    return entry && { region: 'global', billing: 'payg', baseUrl: entry.baseUrl };
  }

  /** Each address is read once and its key looked up by it, so that a change in between cannot pair them wrongly. */
  async read(): Promise<Connections> {
    await this.#saving;
    const service = this.firstService;
    const stored = await this.#keys.find(FIRST_CONNECTION, originOf(addressOf(FIRST_CONNECTION, service)));
    const withKey = async (entry: ConnectionEntry & { name: string }): Promise<NamedConnection> => ({
      ...entry,
      apiKey: (await this.#keys.find(entry.name, originOf(entry.baseUrl))) || undefined,
    });
    return {
      ...service,
      baseUrl: service.baseUrl || process.env.ACP_GLM_BASE_URL?.trim() || undefined,
      apiKey: (stored ?? process.env.Z_AI_API_KEY) || undefined,
      connections: await Promise.all(this.named.map(withKey)),
      connection: this.nameForNewChats,
    };
  }

  /** Of the first connection. */
  async key(): Promise<string | undefined> {
    return (await this.read()).apiKey;
  }

  /** Every key that no command, log or other agent may see. */
  async allKeys(): Promise<string[]> {
    const stored = (await this.#keys.all()).map(({ key }) => key);
    return [...stored, process.env.Z_AI_API_KEY ?? ''].filter(Boolean);
  }

  async needsSetup(): Promise<boolean> {
    if (this.nameForNewChats !== FIRST_CONNECTION) return false;
    const { baseUrl } = this.firstService;
    return !(await this.key()) && (!baseUrl || this.#context.globalState.get(KEYLESS_URL) !== baseUrl);
  }

  /** Adds or changes a connection. */
  async save(name: string, service: Service, key: string): Promise<void> {
    const saving = this.#save(name, service, key);
    this.#saving = saving.catch(() => {});
    await saving;
  }

  async forgetKey(name: string): Promise<void> {
    if (name === FIRST_CONNECTION) await this.#context.globalState.update(KEYLESS_URL, undefined);
    await this.#keys.remove(name);
    this.#refresh();
  }

  async remove(name: string): Promise<void> {
    await this.#keys.remove(name);
    if (this.nameForNewChats === name) await this.useForNewChats(FIRST_CONNECTION);
    const rest = Object.entries(writtenEntries()).filter(([each]) => each !== name);
    await setGlobal('connections', Object.fromEntries(rest));
  }

  async useForNewChats(name: string): Promise<void> {
    await setGlobal('connection', name === FIRST_CONNECTION ? undefined : name);
  }

  dispose(): void {
    this.#subscription.dispose();
  }

  async #save(name: string, service: Service, key: string): Promise<void> {
    const baseUrl = addressOf(name, service);
    const origin = originOf(baseUrl);
    if (!origin) throw new Error(t('Enter a URL that begins with http:// or https://.'));
    await this.#keys.save({ connection: name, origin, key });
    if (name === FIRST_CONNECTION) {
      const current = this.firstService;
      for (const field of ['region', 'billing', 'baseUrl'] as const) {
        if (service[field] !== current[field]) await setGlobal(field, service[field]);
      }
      await this.#context.globalState.update(KEYLESS_URL, key ? undefined : service.baseUrl);
    } else {
      // Models and sizes that were set for one server mean nothing on another.
      const { name: _, ...old } = this.named.find((each) => each.name === name) ?? { name, baseUrl };
      const entry = originOf(old.baseUrl) === origin ? { ...old, baseUrl } : { baseUrl };
      await setGlobal('connections', { ...writtenEntries(), [name]: entry });
    }
    this.#refresh();
  }

  #warn(sentence: string): void {
    if (this.#warned.has(sentence)) return;
    this.#warned.add(sentence);
    void vscode.window.showWarningMessage(sentence);
  }

  #refresh(): void {
    this.#keys.refresh();
    this.changed.fire();
  }
}

/** Where this connection's requests would go. */
export function addressOf(name: string, { baseUrl, region, billing }: Service): string {
  const fromEnvironment = name === FIRST_CONNECTION ? process.env.ACP_GLM_BASE_URL?.trim() : undefined;
  return baseUrl || fromEnvironment || zaiBaseUrl(region, billing);
}

function glmSettings(): vscode.WorkspaceConfiguration {
  return vscode.workspace.getConfiguration('glmAgent');
}

function writtenEntries(): Record<string, unknown> {
  return { ...hostSetting('connections') };
}

async function setGlobal(name: string, value: unknown): Promise<void> {
  await glmSettings().update(name, value, vscode.ConfigurationTarget.Global);
}
