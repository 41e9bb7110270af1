import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { ChatEvent } from '../../src/protocol/meta.ts';
import { state } from '../store.ts';
import { Spinner } from '../toolkit.tsx';
import { useNow } from '../widgets.tsx';

/** The line under the transcript while a turn runs. Its room is always kept, so that nothing jumps. */
export function Activity(): VNode {
  const { turn, wait, approvals } = state;
  const working = turn !== 'idle' && approvals.length === 0;
  return (
    <div class="activity">
      {working && <Spinner />}
      {working && (
        <span>
          {turn === 'stopping' ? (
            t('Stopping…')
          ) : wait?.type === 'retry' ? (
            <Countdown {...wait} />
          ) : (
            (wait?.text ?? t('Working…'))
          )}
        </span>
      )}
    </div>
  );
}

function Countdown({ reason, attempt, maxAttempts, at }: Extract<ChatEvent, { type: 'retry' }>): VNode {
  const seconds = Math.ceil((at - useNow()) / 1000);
  return (
    <>
      {reason}{' '}
      {seconds > 0
        ? t('Retrying in {0} s ({1} of {2}).', seconds, attempt, maxAttempts)
        : t('Retrying ({0} of {1})…', attempt, maxAttempts)}
    </>
  );
}
