import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Traffic } from '../../client/acp/traffic.ts';
import type { Chats } from '../../client/chat/chats.ts';
import { FIRST_CONNECTION, isConnectionName, MAX_CONNECTIONS, readModelChoice } from '../../protocol/connections.ts';
import { BUILT_IN_AGENT, type Service } from '../../protocol/panel-state.ts';
import { type Account, addressOf } from './account.ts';
import { askForKey, type KeyChecker } from './key-prompt.ts';
import { pickService, serviceName, suggestedName } from './service-picker.ts';

/** What the user can do to connections. Without a name, a command is about that of the chat on show. */
export class ConnectionCommands {
  readonly #account: Account;
  readonly #chats: Chats;
  readonly #traffic: Traffic;

  constructor(account: Account, chats: Chats, traffic: Traffic) {
    this.#account = account;
    this.#chats = chats;
    this.#traffic = traffic;
  }

  /** True if a key was saved. */
  async setKey(name = this.#inUse().connection, service = this.#account.serviceOf(name)): Promise<boolean> {
    const checkKey: KeyChecker = (chosen, key, signal) => {
      this.#traffic.hide(key);
      const params = { baseUrl: addressOf(name, chosen), apiKey: key };
      return this.#chats.link(BUILT_IN_AGENT).request('_glm/check_key', params, signal);
    };
    const known = service ?? (await pickService(this.#account.firstService));
    const answer = known && (await askForKey(known, checkKey));
    if (!answer) return false;
    await this.#account.save(name, answer.service, answer.key);
    if (answer.check.verdict === 'unknown') void vscode.window.showInformationMessage(answer.check.text);
    return true;
  }

  async clearKey(): Promise<void> {
    const { connection } = this.#inUse();
    await this.#account.forgetKey(connection);
    const inEnvironment = connection === FIRST_CONNECTION && (await this.#account.key());
    void vscode.window.showInformationMessage(
      inEnvironment
        ? t('The saved key was removed. The one in Z_AI_API_KEY is used now.')
        : t('The saved key was removed.'),
    );
  }

  async add(): Promise<void> {
    if (this.#account.named.length >= MAX_CONNECTIONS) {
      throw new Error(t('There are already {0} connections. Remove one first.', MAX_CONNECTIONS));
    }
    const service = await pickService({ region: 'global', billing: 'payg', baseUrl: '' }, t('Add a connection'));
    const name = service && (await this.#askName(service));
    if (!name || !(await this.setKey(name, service))) return;
    if (await this.#account.needsSetup()) return this.#account.useForNewChats(name);
    void this.#offerModels(name);
  }

  async manage(): Promise<void> {
    const account = this.#account;
    const rows = [FIRST_CONNECTION, ...account.named.map(({ name }) => name)].map((name) => ({
      name,
      label: name,
      description: serviceName(account.serviceOf(name)!),
      detail: name === account.nameForNewChats ? t('New chats start here') : undefined,
    }));
    const row = await vscode.window.showQuickPick<vscode.QuickPickItem & { name?: string }>(
      [...rows, { label: `$(add) ${t('Add a connection…')}`, alwaysShow: true }],
      { title: t('Connections') },
    );
    if (!row?.name) return row && this.add();
    const { name } = row;
    const actions = [
      { label: t('Check it'), run: () => this.check({ connection: name }) },
      { label: t('Set its key or address'), run: () => this.setKey(name) },
      { label: t('Start new chats here'), run: () => account.useForNewChats(name) },
      ...(name === FIRST_CONNECTION ? [] : [{ label: t('Remove'), run: () => this.#remove(name) }]),
    ];
    await (await vscode.window.showQuickPick(actions, { title: name }))?.run();
  }

  /** Opens the report as an unsaved document, from which it can be copied. */
  async check(subject = this.#inUse()): Promise<void> {
    const cancel = new AbortController();
    const title = t('Checking the connection "{0}"…', subject.connection);
    const report = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Notification, title, cancellable: true },
      (_, token) => {
        token.onCancellationRequested(() => cancel.abort());
        return this.#chats
          .link(BUILT_IN_AGENT)
          .request('_glm/check', subject, cancel.signal)
          .catch((error: unknown) => (cancel.signal.aborted ? undefined : Promise.reject(error)));
      },
    );
    if (!report) return;
    const content = `${report.lines.join('\n')}\n`;
    await vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ language: 'plaintext', content }));
  }

  #inUse(): { connection: string; model?: string } {
    return connectionInUse(this.#chats, this.#account);
  }

  async #askName(service: Service): Promise<string | undefined> {
    const name = await vscode.window.showInputBox({
      title: t('Name of the connection'),
      prompt: t('The model picker shows it beside each model.'),
      value: suggestedName(service),
      ignoreFocusOut: true,
      validateInput: (text) => {
        if (this.#account.serviceOf(text.trim())) return t('Another connection has this name.');
        return isConnectionName(text.trim())
          ? undefined
          : t('A name has up to 40 letters, digits, dots, dashes or underscores.');
      },
    });
    return name?.trim();
  }

  async #offerModels(name: string): Promise<void> {
    const sentence = t('"{0}" was added. Its models are in the model picker.', name);
    if (await vscode.window.showInformationMessage(sentence, t('Switch model'))) {
      await vscode.commands.executeCommand('glmAgent.selectModel');
    }
  }

  async #remove(name: string): Promise<void> {
    const detail = t('Its key is deleted. Chats that use it stay, and need another model before they go on.');
    const question = t('Remove the connection "{0}"?', name);
    if (await vscode.window.showWarningMessage(question, { modal: true, detail }, t('Remove'))) {
      await this.#account.remove(name);
    }
  }
}

/** Of the chat on show, or else of a new chat. The picker's value is a plain id only on the first connection. */
export function connectionInUse(chats: Chats, account: Account): { connection: string; model?: string } {
  const { address, view } = chats.active;
  const value = address.agentId === BUILT_IN_AGENT ? view.controls.find('model')?.value : undefined;
  if (!value) return { connection: account.nameForNewChats };
  const { connection = FIRST_CONNECTION, model } = readModelChoice(value);
  return { connection, model };
}
