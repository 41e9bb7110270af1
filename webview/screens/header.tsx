import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { Attention } from '../../src/protocol/panel-state.ts';
import { post, state } from '../store.ts';
import { Dropdown, Spinner } from '../toolkit.tsx';
import { Icon } from '../widgets.tsx';
import { WorktreeBar } from './worktree-bar.tsx';

/** The chat's title and agent, and the other chats that are at work or want the user. */
export function Header(): VNode | null {
  const { title, agents, others, worktree } = state;
  if (!title && !worktree && agents.length < 2 && others.length === 0) return null;
  return (
    <header>
      <div class="line">
        <h1 class="grow clip" title={title}>
          {title || t('New chat')}
        </h1>
        {agents.length > 1 && (
          <Dropdown
            label={t('Agent')}
            below
            value={state.agentId}
            options={agents.map(({ id, name }) => ({ value: id, name }))}
            onChange={(agentId) => post({ type: 'newChat', agentId })}
          />
        )}
      </div>
      {worktree && <WorktreeBar {...worktree} />}
      {others.length > 0 && (
        <nav class="chips" aria-label={t('Other chats')}>
          {others.map((other) => (
            <span class="chip" key={other.chatKey} title={other.title}>
              <button type="button" onClick={() => post({ type: 'showChat', target: other.chatKey })}>
                <Badge attention={other.attention} />
                <span class="clip">{other.title}</span>
              </button>
            </span>
          ))}
        </nav>
      )}
    </header>
  );
}

export function Badge({ attention }: { attention: Attention }): VNode {
  const label = { running: t('Running'), waiting: t('Waiting for you'), unread: t('Finished') }[attention];
  return (
    <span class={`badge ${attention}`} role="img" aria-label={label} title={label}>
      {attention === 'running' ? <Spinner /> : <Icon name={attention === 'waiting' ? 'bell-dot' : 'circle-filled'} />}
    </span>
  );
}
