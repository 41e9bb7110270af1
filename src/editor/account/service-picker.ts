import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { HOST_PRESETS, type HostPreset, originOf, zaiBaseUrl } from '../../protocol/connections.ts';
import type { Service } from '../../protocol/panel-state.ts';

const ZAI_SERVICES: Service[] = (['global', 'china'] as const).flatMap((region) =>
  (['plan', 'payg'] as const).map((billing) => ({ region, billing, baseUrl: '' })),
);

type Choice = vscode.QuickPickItem & { service?: Service; preset?: HostPreset };

/** Z.AI's four services, the common hosts by name, or any URL. */
export async function pickService(current: Service, title = t('Change service')): Promise<Service | undefined> {
  const planWarning = t('Z.AI limits the Coding Plan to the tools that it lists, and GLM Agent is not one of them.');
  const choice = await vscode.window.showQuickPick<Choice>(
    [
      ...ZAI_SERVICES.map((service) => ({
        label: serviceName(service),
        detail: service.billing === 'plan' ? planWarning : undefined,
        service,
      })),
      ...HOST_PRESETS.map((preset) => ({ label: preset.name, description: new URL(preset.baseUrl).host, preset })),
      { label: t('Custom URL') },
    ],
    { title, ignoreFocusOut: true },
  );
  if (!choice || choice.service) return choice?.service;
  if (choice.preset?.keyPage) return { ...current, baseUrl: choice.preset.baseUrl };
  const baseUrl = await vscode.window.showInputBox({
    title: t('Base URL'),
    value: choice.preset?.baseUrl ?? current.baseUrl,
    ignoreFocusOut: true,
    validateInput: (text) => (originOf(text) ? undefined : t('Enter a URL that begins with http:// or https://.')),
  });
  return baseUrl ? { ...current, baseUrl: baseUrl.trim() } : undefined;
}

export function needsKey(service: Service): boolean {
  return asZai(service) !== undefined || presetOf(service)?.keyPage !== undefined;
}

export function serviceName(service: Service): string {
  const { baseUrl } = service;
  const zai = asZai(service);
  if (!zai) return presetOf(service)?.name ?? (URL.canParse(baseUrl) ? new URL(baseUrl).host : baseUrl);
  const place = zai.region === 'china' ? t('China (bigmodel.cn)') : t('Global (z.ai)');
  return `${place} · ${zai.billing === 'plan' ? t('Coding Plan') : t('Pay as you go')}`;
}

/** A name for a new connection to this service. */
export function suggestedName(service: Service): string {
  return asZai(service)?.billing ?? presetOf(service)?.id ?? 'custom';
}

function asZai(service: Service): Service | undefined {
  if (!service.baseUrl) return service;
  return ZAI_SERVICES.find(({ region, billing }) => zaiBaseUrl(region, billing) === service.baseUrl);
}

function presetOf({ baseUrl }: Service): HostPreset | undefined {
  return HOST_PRESETS.find((preset) => preset.baseUrl === baseUrl);
}
