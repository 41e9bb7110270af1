import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { HOST_PRESETS, originOf } from '../../src/protocol/connections.ts';
import { Link } from '../markdown/link.tsx';
import { post, state } from '../store.ts';
import { Button, Radios } from '../toolkit.tsx';
import { TextField } from '../widgets.tsx';

const KEY_PAGES = {
  global: 'https://z.ai/manage-apikey/apikey-list',
  china: 'https://open.bigmodel.cn/usercenter/proj-mgmt/apikeys',
};

/** First run. The key is typed into VS Code's own password box, and never enters this page. */
export function Setup(): VNode {
  const saved = state.connection;
  const savedPreset = HOST_PRESETS.find((each) => each.baseUrl === saved.baseUrl);
  const [service, setService] = useState(saved.baseUrl ? (savedPreset?.id ?? 'custom') : saved.region);
  const [billing, setBilling] = useState(saved.billing);
  /** By service, so that looking at another one loses nothing that was typed. */
  const [typed, setTyped] = useState<Record<string, string>>({});
  const [refused, setRefused] = useState(false);
  const region = service === 'global' || service === 'china' ? service : undefined;
  const preset = HOST_PRESETS.find(({ id }) => id === service);
  const baseUrl = typed[service] ?? preset?.baseUrl ?? saved.baseUrl;

  const submit = (): void => {
    const invalid = !region && !originOf(baseUrl);
    setRefused(invalid);
    if (invalid) return;
    post({
      type: 'setUp',
      connection: region ? { region, billing, baseUrl: '' } : { ...saved, baseUrl: baseUrl.trim() },
    });
  };

  return (
    <section class="setup" aria-labelledby="setup-title">
      <h2 id="setup-title">{t('Connect to GLM')}</h2>
      <p class="muted">{t('Choose where the model runs. VS Code keeps your key in its secret storage.')}</p>
      <Radios
        label={t('Service')}
        value={service}
        onChange={setService}
        options={[
          { value: 'global', name: t('Global (z.ai)') },
          { value: 'china', name: t('China (bigmodel.cn)') },
          ...HOST_PRESETS.map(({ id, name }) => ({ value: id, name })),
          { value: 'custom', name: t('Custom URL') },
        ]}
      />
      {region && (
        <Radios
          label={t('Billing')}
          value={billing}
          onChange={setBilling}
          options={[
            { value: 'plan', name: t('Coding Plan') },
            { value: 'payg', name: t('Pay as you go') },
          ]}
        />
      )}
      {region && billing === 'plan' && (
        <p class="muted">
          {t('Z.AI limits the Coding Plan to the tools that it lists, and GLM Agent is not one of them.')}
        </p>
      )}
      {!region && !preset?.keyPage && (
        <div>
          <TextField
            label={t('Base URL')}
            placeholder="https://example.com/v1"
            value={baseUrl}
            onInput={(text) => setTyped({ ...typed, [service]: text })}
            onEnter={submit}
          />
          {refused && (
            <p class="refusal" role="alert">
              {t('Enter a URL that begins with http:// or https://.')}
            </p>
          )}
          <p class="muted">
            {preset
              ? t('The address of your {0} server. Leave the key empty if it needs none.', preset.name)
              : t('Any OpenAI-compatible endpoint. Leave the key empty if it needs none.')}
          </p>
        </div>
      )}
      <Button primary onClick={submit}>
        {t('Enter API key')}
      </Button>
      {region && (
        <p>
          <Link href={KEY_PAGES[region]}>{t('Get a Z.AI key')}</Link>
        </p>
      )}
      {preset?.keyPage && (
        <p>
          <Link href={preset.keyPage}>{t('Get a key from {0}', preset.name)}</Link>
        </p>
      )}
    </section>
  );
}
