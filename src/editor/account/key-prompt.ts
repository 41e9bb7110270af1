import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { KeyCheck } from '../../protocol/agent-methods.ts';
import { originOf } from '../../protocol/connections.ts';
import type { Service } from '../../protocol/panel-state.ts';
import { errorText } from '../../system/errors.ts';
import { needsKey, pickService, serviceName } from './service-picker.ts';

const CHANGE_SERVICE = Symbol('change service');

export type KeyChecker = (service: Service, key: string, signal: AbortSignal) => Promise<KeyCheck>;

export interface KeyAnswer {
  service: Service;
  /** Empty for a server that needs none. */
  key: string;
  check: KeyCheck;
}

/** Asks for a key and tries it at once. A key that was refused often belongs to another service. */
export async function askForKey(suggested: Service, checkKey: KeyChecker): Promise<KeyAnswer | undefined> {
  let service = suggested;
  for (;;) {
    const answer = await showKeyBox(service, checkKey);
    if (answer !== CHANGE_SERVICE) return answer;
    service = (await pickService(service)) ?? service;
  }
}

function showKeyBox(service: Service, checkKey: KeyChecker): Promise<KeyAnswer | typeof CHANGE_SERVICE | undefined> {
  const box = vscode.window.createInputBox();
  const closed = new AbortController();
  box.title = t('GLM Agent: API key');
  box.prompt = needsKey(service)
    ? t('The key for {0}. The gear changes the service.', serviceName(service))
    : t('The key for {0}. Leave it empty if none is needed.', serviceName(service));
  box.password = true;
  box.ignoreFocusOut = true;
  box.buttons = [{ iconPath: new vscode.ThemeIcon('gear'), tooltip: t('Change service') }];
  /** The check may be wrong, or the server not started yet, so a second Enter saves this all the same. */
  let doubted: KeyAnswer | undefined;

  const accept = async (): Promise<KeyAnswer | undefined> => {
    const key = box.value.trim();
    box.validationMessage = faultOf(key, service);
    if (box.validationMessage || box.busy) return undefined;
    if (doubted?.key === key) {
      const { baseUrl } = doubted.check;
      if (!baseUrl) return doubted;
      service = { ...service, baseUrl };
    }
    box.busy = true;
    const check = await checkKey(service, key, closed.signal).catch((error: unknown): KeyCheck => ({
      verdict: 'unreachable',
      text: errorText(error),
    }));
    if (closed.signal.aborted) return undefined;
    box.busy = false;
    if (box.value.trim() !== key) return undefined;
    if (check.verdict === 'accepted' || check.verdict === 'unknown') return { service, key, check };
    doubted = { service, key, check };
    // The box turns Markdown links into real ones, and this text may quote a server.
    const next = check.baseUrl
      ? t('Press Enter again to use {0}.', check.baseUrl)
      : t('Press Enter again to save it anyway.');
    const message = `${check.text} ${next}`.replaceAll('](', '] (');
    box.validationMessage = { message, severity: vscode.InputBoxValidationSeverity.Warning };
    return undefined;
  };

  return new Promise<KeyAnswer | typeof CHANGE_SERVICE | undefined>((resolve) => {
    box.onDidChangeValue(() => {
      box.validationMessage = faultOf(box.value.trim(), service);
    });
    box.onDidAccept(async () => {
      const answer = await accept();
      if (answer) resolve(answer);
    });
    box.onDidTriggerButton(() => resolve(CHANGE_SERVICE));
    box.onDidHide(() => resolve(undefined));
    box.show();
  }).finally(() => {
    closed.abort();
    box.dispose();
  });
}

function faultOf(key: string, service: Service): string | undefined {
  if (service.baseUrl && !originOf(service.baseUrl)) return t('Enter a URL that begins with http:// or https://.');
  if (!key) return needsKey(service) ? t('Paste your API key.') : undefined;
  return /^[!-~]+$/.test(key) ? undefined : t('This holds a space or a character that no key has. Copy the key again.');
}
