import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { post } from '../store.ts';

export function Picture({ url }: { url: string }): VNode {
  return (
    <button
      type="button"
      class="picture"
      title={t('Open at full size')}
      onClick={() => post({ type: 'openImage', url })}
    >
      <img src={url} alt={t('An image from the agent')} />
    </button>
  );
}
