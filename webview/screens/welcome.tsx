import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { BUILT_IN_AGENT } from '../../src/protocol/panel-state.ts';
import { post, state } from '../store.ts';
import { Button, Spinner } from '../toolkit.tsx';
import { Icon } from '../widgets.tsx';
import { Setup } from './setup.tsx';

/** What stands in for the transcript of a chat that has none yet. */
export function Welcome(): VNode {
  const name = state.agents.find(({ id }) => id === state.agentId)?.name ?? '';
  if (state.needsSetup && state.agentId === BUILT_IN_AGENT) return <Setup key={JSON.stringify(state.connection)} />;
  if (state.phase !== 'ready')
    return (
      <div class="welcome">
        {state.phase === 'opening' && (
          <p class="opening muted">
            <Spinner /> {t('Opening {0}…', name)}
          </p>
        )}
      </div>
    );
  return (
    <div class="welcome" tabIndex={-1}>
      <div class="greeting">
        <Icon name="comment-discussion-sparkle" />
        <h2>{name}</h2>
        <p class="muted">
          {state.roots.length > 0
            ? t('Describe a change or ask about your code.')
            : t('No folder is open. You can chat, but files and commands need one.')}
        </p>
        {state.worktree && (
          <p class="muted">
            {t('This chat works in a copy of your project. Your files change only when you press Apply.')}
          </p>
        )}
        {state.roots.length === 0 && (
          <Button onClick={() => post({ type: 'command', name: 'openFolder' })}>{t('Open folder')}</Button>
        )}
        <dl class="muted">
          <dt>
            <kbd>@</kbd>
          </dt>
          <dd>{t('Attach files, symbols or problems')}</dd>
          <dt>
            <kbd>/</kbd>
          </dt>
          <dd>{t('Use a command or a skill')}</dd>
          <dt>
            <kbd>↑</kbd>
          </dt>
          <dd>{t('Recall an earlier prompt')}</dd>
        </dl>
      </div>
    </div>
  );
}
