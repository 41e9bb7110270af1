import { t } from '@vscode/l10n';
import type { ComponentChildren, VNode } from 'preact';
import { Icon, IconButton } from '../widgets.tsx';

interface BannerProps {
  icon: string;
  /** By label. */
  actions: Record<string, () => void>;
  onDismiss?(): void;
  children: ComponentChildren;
}

export function Banner({ icon, actions, onDismiss, children }: BannerProps): VNode {
  return (
    <div class="banner">
      <Icon name={icon} />
      <span class="grow">
        {children}
        {Object.entries(actions).map(([label, onClick], index) => (
          <>
            {index > 0 ? ' · ' : ' '}
            <button type="button" class="link" onClick={onClick}>
              {label}
            </button>
          </>
        ))}
      </span>
      {onDismiss && <IconButton icon="close" label={t('Dismiss')} onClick={onDismiss} />}
    </div>
  );
}
