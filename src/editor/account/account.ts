import * as vscode from 'vscode';
import { Emitter } from '../../system/emitter.ts';
import type { Connection } from '../../protocol/panel-state.ts';
import { hostSetting } from './host-settings.ts';
import { askForKey } from './key-prompt.ts';

const KEY = 'glmAgent.apiKey';
/** The custom URL that the user said needs no key. */
const KEYLESS_URL = 'keylessUrl';

/** The API key, and the service that it is for. */
export class Account implements vscode.Disposable {
  readonly changed = new Emitter();
  readonly #context: vscode.ExtensionContext;
  readonly #subscription: vscode.Disposable;
  #stored: Promise<string | undefined> | undefined;
  /** A request waits for it, so that neither key goes to the other's service. */
  #saving: Promise<void> | undefined;

  constructor(context: vscode.ExtensionContext) {
    this.#context = context;
    this.#subscription = context.secrets.onDidChange(({ key }) => key === KEY && this.#refresh());
  }

  get connection(): Connection {
    const settings = vscode.workspace.getConfiguration('glmAgent');
    return {
      region: settings.get('region') === 'china' ? 'china' : 'global',
      billing: settings.get('billing') === 'payg' ? 'payg' : 'plan',
      baseUrl: String(hostSetting('baseUrl') ?? '').trim(),
    };
  }

  async key(): Promise<string | undefined> {
    await this.#saving;
    // A locked or missing keyring must not hide the environment's key.
    this.#stored ??= Promise.resolve(this.#context.secrets.get(KEY)).catch(() => undefined);
    return (await this.#stored) || process.env.Z_AI_API_KEY || undefined;
  }

  async needsSetup(): Promise<boolean> {
    const { baseUrl } = this.connection;
    return !(await this.key()) && (!baseUrl || this.#context.globalState.get(KEYLESS_URL) !== baseUrl);
  }

  async setUp(suggested = this.connection): Promise<void> {
    const answer = await askForKey(suggested);
    if (!answer) return;
    const saving = this.#save(answer.key, answer.connection);
    this.#saving = saving.catch(() => {});
    await saving;
  }

  async forget(): Promise<void> {
    await this.#context.globalState.update(KEYLESS_URL, undefined);
    await this.#context.secrets.delete(KEY);
    this.#refresh();
  }

  dispose(): void {
    this.#subscription.dispose();
  }

  async #save(key: string, connection: Connection): Promise<void> {
    const current = this.connection;
    for (const name of ['region', 'billing', 'baseUrl'] as const) {
      if (connection[name] === current[name]) continue;
      await vscode.workspace
        .getConfiguration('glmAgent')
        .update(name, connection[name], vscode.ConfigurationTarget.Global);
    }
    await this.#context.globalState.update(KEYLESS_URL, key ? undefined : connection.baseUrl);
    await (key ? this.#context.secrets.store(KEY, key) : this.#context.secrets.delete(KEY));
    this.#refresh();
  }

  #refresh(): void {
    this.#stored = undefined;
    this.changed.fire();
  }
}
