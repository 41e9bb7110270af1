import type { Signal } from '@preact/signals';
import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { Virtualizer } from 'virtua';
import type { Item } from '../../src/protocol/panel-items.ts';
import type { Row } from '../rows.ts';
import { followRequests, rows, state } from '../store.ts';
import { IconButton } from '../widgets.tsx';
import { Activity } from './activity.tsx';
import { useFollow } from './follow.ts';
import { RowView } from './row.tsx';

export function Conversation(): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const following = useFollow(scroller);
  const isIdle = state.turn === 'idle';
  return (
    <div class="conversation">
      {/* The status line speaks for it: a live log would read out every delta, and every row that scrolls in. */}
      <div class="scroller" ref={scroller} role="log" aria-live="off" aria-label={t('Conversation')} tabIndex={0}>
        <Virtualizer data={rows.list} data-version={rows.version.value} itemSize={64} bufferSize={400}>
          {(row: Row, index: number) => <RowView key={row.key} row={row} costOf={endedTurn(index, isIdle)} />}
        </Virtualizer>
        <Activity />
      </div>
      {!following && (
        <IconButton
          class="jump"
          icon="arrow-down"
          label={t('Go to the latest')}
          onClick={() => followRequests.value++}
        />
      )}
    </div>
  );
}

/** The message of the turn that ends with this row, unless its receipt tells the cost. */
function endedTurn(index: number, isIdle: boolean): Signal<Item> | undefined {
  const [turn, next] = [rows.list[index]?.turn, rows.list[index + 1]];
  const isEnd = next ? next.turn !== turn : isIdle;
  return isEnd && !turn?.hasReceipt ? turn?.message : undefined;
}
