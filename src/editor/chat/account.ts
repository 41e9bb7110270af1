import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { Emitter } from '../../client/emitter.ts';
import type { Connection } from '../../protocol/panel-state.ts';

const KEY = 'glmAgent.apiKey';
/** The custom URL that the user said needs no key. */
const KEYLESS_URL = 'keylessUrl';

/** The API key, and the service that it is for. */
export class Account implements vscode.Disposable {
  readonly changed = new Emitter();
  readonly #context: vscode.ExtensionContext;
  readonly #subscription: vscode.Disposable;
  #stored: Promise<string | undefined> | undefined;

  constructor(context: vscode.ExtensionContext) {
    this.#context = context;
    this.#subscription = context.secrets.onDidChange(({ key }) => key === KEY && this.#refresh());
  }

  get connection(): Connection {
    const settings = vscode.workspace.getConfiguration('glmAgent');
    return {
      region: settings.get('region') === 'china' ? 'china' : 'global',
      billing: settings.get('billing') === 'payg' ? 'payg' : 'plan',
      baseUrl: String(settings.get('baseUrl') ?? '').trim(),
    };
  }

  async key(): Promise<string | undefined> {
    // A locked or missing keyring must not hide the environment's key.
    this.#stored ??= Promise.resolve(this.#context.secrets.get(KEY)).catch(() => undefined);
    return (await this.#stored) || process.env.Z_AI_API_KEY || undefined;
  }

  async needsSetup(): Promise<boolean> {
    const { baseUrl } = this.connection;
    return !(await this.key()) && (!baseUrl || this.#context.globalState.get(KEYLESS_URL) !== baseUrl);
  }

  /** Asks for a key. The settings change first, so that the new key never goes to the old service. */
  async setUp(connection = this.connection): Promise<void> {
    const typed = await askForKey(connection);
    if (typed === undefined) return;
    const current = this.connection;
    for (const name of ['region', 'billing', 'baseUrl'] as const) {
      if (connection[name] === current[name]) continue;
      await vscode.workspace
        .getConfiguration('glmAgent')
        .update(name, connection[name] || undefined, vscode.ConfigurationTarget.Global);
    }
    const key = typed.trim();
    await this.#context.globalState.update(KEYLESS_URL, key ? undefined : connection.baseUrl);
    await (key ? this.#context.secrets.store(KEY, key) : this.#context.secrets.delete(KEY));
    this.#refresh();
  }

  async forget(): Promise<void> {
    await this.#context.globalState.update(KEYLESS_URL, undefined);
    await this.#context.secrets.delete(KEY);
    this.#refresh();
  }

  dispose(): void {
    this.#subscription.dispose();
  }

  #refresh(): void {
    this.#stored = undefined;
    this.changed.fire();
  }
}

function askForKey({ region, billing, baseUrl }: Connection): Thenable<string | undefined> {
  const service = `${region === 'china' ? t('China (bigmodel.cn)') : t('Global (z.ai)')}, ${billing === 'plan' ? t('Coding Plan') : t('Pay as you go')}`;
  return vscode.window.showInputBox({
    title: t('GLM Agent: API key'),
    prompt: baseUrl
      ? t('The key for {0}. Leave it empty if none is needed.', URL.canParse(baseUrl) ? new URL(baseUrl).host : baseUrl)
      : t('The key for {0}.', service),
    password: true,
    ignoreFocusOut: true,
    validateInput(text) {
      if (!text.trim()) return baseUrl ? undefined : t('Paste your API key.');
      return /^[!-~]+$/.test(text.trim())
        ? undefined
        : t('This holds a space or a character that no key has. Copy the key again.');
    },
  });
}
