import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { clockTime, describePeak, peakEnd } from '../../src/protocol/cost.ts';
import { Icon, useNow } from '../widgets.tsx';

const LOOK_EVERY_MS = 10_000;

/** `onWait` is unset while there is nothing to send. */
export function PeakHours({ onWait }: { onWait?(): void }): VNode | null {
  const until = peakEnd(useNow(LOOK_EVERY_MS));
  if (!until) return null;
  return (
    <div class="peak-hours">
      <Icon name="flame" />
      <span class="grow" title={describePeak(until)}>
        {t('Peak: 2× cost until {0}', clockTime(until))}
      </span>
      <button
        type="button"
        class="link"
        disabled={!onWait}
        title={t('Keep this message in the queue until {0}', clockTime(until))}
        onClick={onWait}
      >
        {t('Send later')}
      </button>
    </div>
  );
}
