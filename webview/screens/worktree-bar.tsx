import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { WorktreeState } from '../../src/protocol/panel-state.ts';
import type { WorktreeAction } from '../../src/protocol/panel.ts';
import { post, state } from '../store.ts';
import { Icon, IconButton } from '../widgets.tsx';

/** Where a worktree chat works, what it has that the checkout lacks, and the ways out. */
export function WorktreeBar({ branch, folder, unapplied, canUndoApply, problem }: WorktreeState): VNode {
  const busy = state.turn !== 'idle' || state.phase === 'opening';
  const act = (action: WorktreeAction) => (): void => post({ type: 'worktree', action });
  return (
    <section class="worktree" aria-label={t('Worktree')}>
      <div class="line">
        <Icon name="git-branch" />
        <span class="grow clip muted" title={`${branch}\n${folder}`}>
          {branch}
        </span>
        {unapplied > 0 && (
          <>
            <button type="button" class="link" title={t('Show what is not applied')} onClick={act('show')}>
              {unapplied === 1 ? t('1 file') : t('{0} files', unapplied)}
            </button>
            <button
              type="button"
              class="apply"
              title={t('Bring these changes into your checkout')}
              disabled={busy}
              onClick={act('apply')}
            >
              {t('Apply')}
            </button>
          </>
        )}
        {unapplied === 0 && !problem && <span role="status">{canUndoApply ? t('Applied') : t('No changes')}</span>}
        {canUndoApply && (
          <IconButton icon="discard" label={t('Undo Apply')} disabled={busy} onClick={act('undoApply')} />
        )}
        <IconButton icon="trash" label={t('Discard')} disabled={busy} onClick={act('discard')} />
      </div>
      {problem && <p role="alert">{problem}</p>}
    </section>
  );
}
