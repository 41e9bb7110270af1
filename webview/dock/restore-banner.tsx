import { signal } from '@preact/signals';
import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { post, screen, state } from '../store.ts';
import { Spinner } from '../toolkit.tsx';
import { IconButton } from '../widgets.tsx';
import { Banner } from './banner.tsx';

/** The offer that the user closed. The timeline still has its restore. */
const dismissed = signal('');

export function RestoreBanner(): VNode | null {
  const { undoable, unfinishedRestore, restoring, turn, lastRestore, chatKey } = state;
  if (restoring) return <RestoreProgress />;
  if (turn !== 'idle') return null;
  if (unfinishedRestore) {
    return (
      <Banner icon="warning" action={t('Finish it')} onClick={() => post({ type: 'finishRestore' })}>
        {t('A restore was cut short, so only some files are back.')}
      </Banner>
    );
  }
  const offer = `${chatKey} ${lastRestore} ${undoable}`;
  if (!undoable || dismissed.value === offer) return null;
  const words = {
    both: t('Files and conversation were rewound.'),
    files: t('Files were restored.'),
    conversation: t('The conversation was rewound.'),
  };
  // The list of changed files has that button too.
  const lacksTimeline = state.changes.length + state.gitChanges.length === 0;
  const tools = undoable === 'files' && (
    <>
      {lacksTimeline && (
        <IconButton icon="git-commit" label={t('Timeline')} onClick={() => (screen.value = 'timeline')} />
      )}
      <IconButton icon="close" label={t('Dismiss')} onClick={() => (dismissed.value = offer)} />
    </>
  );
  return (
    <Banner icon="discard" action={t('Undo')} onClick={() => post({ type: 'undoRewind' })} tools={tools}>
      {words[undoable]}
    </Banner>
  );
}

export function RestoreProgress(): VNode | null {
  if (!state.restoring) return null;
  return (
    <div class="banner" role="status">
      <Spinner />
      <span>{t('Restoring files: {0} of {1}', state.restoring.done, state.restoring.total)}</span>
    </div>
  );
}
