import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { post, state } from '../store.ts';
import { Icon, IconButton } from '../widgets.tsx';

export function GoalShelf(): VNode | null {
  const { goal } = state;
  if (!goal) return null;
  const isCommand = goal.kind === 'command';
  return (
    <section class="shelf goal" aria-label={t('Goal')}>
      <div class="line">
        <Icon name="target" />
        <span class="muted">{isCommand ? t('Until') : t('Goal')}</span>
        <span class={isCommand ? 'grow clip mono' : 'grow clip'} title={goal.text}>
          {goal.text}
        </span>
        {goal.failed > 0 && <span class="muted">{t('Round {0}', goal.failed + 1)}</span>}
        <IconButton icon="close" label={t('Clear the goal')} onClick={() => post({ type: 'clearGoal' })} />
      </div>
    </section>
  );
}
