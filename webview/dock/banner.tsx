import type { ComponentChildren, VNode } from 'preact';
import { Icon } from '../widgets.tsx';

interface BannerProps {
  icon: string;
  action: string;
  onClick(): void;
  /** Icon buttons at its end. */
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Banner({ icon, action, onClick, tools, children }: BannerProps): VNode {
  return (
    <div class="banner">
      <Icon name={icon} />
      <span class="grow">
        {children}{' '}
        <button type="button" class="link" onClick={onClick}>
          {action}
        </button>
      </span>
      {tools}
    </div>
  );
}
