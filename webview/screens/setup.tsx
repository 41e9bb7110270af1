import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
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
  const [service, setService] = useState<'global' | 'china' | 'custom'>(saved.baseUrl ? 'custom' : saved.region);
  const [billing, setBilling] = useState(saved.billing);
  const [baseUrl, setBaseUrl] = useState(saved.baseUrl);
  const [refused, setRefused] = useState(false);
  const custom = service === 'custom';

  const submit = (): void => {
    const invalid = custom && !/^https?:$/.test(URL.parse(baseUrl.trim())?.protocol ?? '');
    setRefused(invalid);
    if (!invalid)
      post({
        type: 'setUp',
        connection: custom ? { ...saved, baseUrl: baseUrl.trim() } : { region: service, billing, baseUrl: '' },
      });
  };

  return (
    <section class="setup" aria-labelledby="setup-title">
      <h2 id="setup-title">{t('Connect to GLM')}</h2>
      <p class="muted">{t('Choose where your key is from. VS Code keeps it in its secret storage.')}</p>
      <Radios
        label={t('Service')}
        value={service}
        onChange={setService}
        options={[
          { value: 'global', name: t('Global (z.ai)') },
          { value: 'china', name: t('China (bigmodel.cn)') },
          { value: 'custom', name: t('Custom URL') },
        ]}
      />
      {custom ? (
        <div>
          <TextField
            label={t('Base URL')}
            placeholder="http://localhost:11434/v1"
            value={baseUrl}
            onInput={setBaseUrl}
            onEnter={submit}
          />
          {refused && (
            <p class="refusal" role="alert">
              {t('Enter a URL that begins with http:// or https://.')}
            </p>
          )}
          <p class="muted">{t('Any OpenAI-compatible endpoint. Leave the key empty if it needs none.')}</p>
        </div>
      ) : (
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
      <Button primary onClick={submit}>
        {t('Enter API key')}
      </Button>
      <p>
        <Link href={KEY_PAGES[custom ? saved.region : service]}>{t('Get a Z.AI key')}</Link>
      </p>
      <p class="muted">
        {t('Z.AI limits the Coding Plan to the tools that it lists, and GLM Agent is not one of them.')}
      </p>
    </section>
  );
}
