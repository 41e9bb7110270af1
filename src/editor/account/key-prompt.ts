import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Connection } from '../../protocol/panel-state.ts';

const CHANGE_SERVICE = Symbol('change service');

/** Asks for a key, which may be empty for a custom URL. A key that was refused often belongs to another service. */
export async function askForKey(suggested: Connection): Promise<{ key: string; connection: Connection } | undefined> {
  let connection = suggested;
  for (;;) {
    const answer = await showKeyBox(connection);
    if (answer !== CHANGE_SERVICE) return answer === undefined ? undefined : { key: answer, connection };
    connection = (await pickService(connection)) ?? connection;
  }
}

function showKeyBox(connection: Connection): Promise<string | typeof CHANGE_SERVICE | undefined> {
  const box = vscode.window.createInputBox();
  box.title = t('GLM Agent: API key');
  box.prompt = connection.baseUrl
    ? t('The key for {0}. Leave it empty if none is needed.', serviceName(connection))
    : t('The key for {0}. The gear changes the service.', serviceName(connection));
  box.password = box.ignoreFocusOut = true;
  box.buttons = [{ iconPath: new vscode.ThemeIcon('gear'), tooltip: t('Change service') }];
  const check = (): string | undefined => (box.validationMessage = faultOf(box.value.trim(), connection));
  return new Promise<string | typeof CHANGE_SERVICE | undefined>((resolve) => {
    box.onDidChangeValue(check);
    box.onDidAccept(() => check() ?? resolve(box.value.trim()));
    box.onDidTriggerButton(() => resolve(CHANGE_SERVICE));
    box.onDidHide(() => resolve(undefined));
    box.show();
  }).finally(() => box.dispose());
}

function faultOf(key: string, { baseUrl }: Connection): string | undefined {
  if (!key) return baseUrl ? undefined : t('Paste your API key.');
  return /^[!-~]+$/.test(key) ? undefined : t('This holds a space or a character that no key has. Copy the key again.');
}

async function pickService(current: Connection): Promise<Connection | undefined> {
  const services = (['global', 'china'] as const).flatMap((region) =>
    (['plan', 'payg'] as const).map((billing) => ({ region, billing, baseUrl: '' })),
  );
  const choice = await vscode.window.showQuickPick<vscode.QuickPickItem & { service?: Connection }>(
    [...services.map((service) => ({ label: serviceName(service), service })), { label: t('Custom URL') }],
    { title: t('Change service'), ignoreFocusOut: true },
  );
  if (!choice || choice.service) return choice?.service;
  const baseUrl = await vscode.window.showInputBox({
    title: t('Base URL'),
    value: current.baseUrl,
    ignoreFocusOut: true,
    validateInput: (text) =>
      /^https?:\/\//i.test(text.trim()) && URL.canParse(text)
        ? undefined
        : t('Enter a URL that begins with http:// or https://.'),
  });
  return baseUrl ? { ...current, baseUrl: baseUrl.trim() } : undefined;
}

function serviceName({ region, billing, baseUrl }: Connection): string {
  if (baseUrl) return URL.canParse(baseUrl) ? new URL(baseUrl).host : baseUrl;
  const place = region === 'china' ? t('China (bigmodel.cn)') : t('Global (z.ai)');
  return `${place} · ${billing === 'plan' ? t('Coding Plan') : t('Pay as you go')}`;
}
