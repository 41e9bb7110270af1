import { t } from '@vscode/l10n';
import { Fragment, type VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { TimelineRow } from '../../src/protocol/changes.ts';
import { ChangedPath, OtherChanges } from '../changed-path.tsx';
import { RestoreProgress } from '../dock/restore-banner.tsx';
import { fileName, timeAgo } from '../format.ts';
import { focusRequests, post, screen, state, timeline } from '../store.ts';
import { Spinner } from '../toolkit.tsx';
import { FoldButton, Icon, IconButton, isComposing } from '../widgets.tsx';

const PAGE_ROWS = 100;
const FIRST_FILES = 4;
const ICONS = {
  edit: 'edit',
  command: 'terminal',
  apply: 'git-merge',
  revert: 'discard',
  rewind: 'discard',
  undo: 'redo',
};

/** Every operation of the chat, the newest first. Each opens its diff, and the project can go back to it. */
export function TimelineScreen(): VNode {
  const [count, setCount] = useState(PAGE_ROWS);
  const section = useRef<HTMLElement>(null);
  useEffect(
    () => post({ type: 'listTimeline', count }),
    [count, state.chatKey, state.lastOperation, state.worktree, state.restoring === null],
  );
  useEffect(() => section.current?.querySelector('button')?.focus(), []);
  const page = timeline.value?.chatKey === state.chatKey ? timeline.value : undefined;
  const rows = page?.rows ?? [];
  const starts = page?.earlier === 0 ? [...new Set(rows.map(({ inCheckout }) => inCheckout))] : [];

  return (
    <section class="timeline" aria-label={t('Timeline')} ref={section} onKeyDown={onKeyDown}>
      <div class="line">
        <IconButton icon="arrow-left" label={t('Back to the chat')} onClick={leave} />
        <h1 class="grow clip">{t('Timeline')}</h1>
      </div>
      <RestoreProgress />
      {!page && (
        <p class="opening">
          <Spinner />
        </p>
      )}
      {page && rows.length === 0 && (
        <p class="muted" role="status">
          {t('This chat has changed nothing yet. Each edit, command and restore will be a step here.')}
        </p>
      )}
      <ol>
        {rows.map((row, index) => (
          <Fragment key={row.id}>
            <Step
              row={row}
              showsTime={agoOf(row) !== agoOf(rows[index - 1])}
              isLatest={rows.find((each) => each.inCheckout === row.inCheckout) === row}
            />
            {row.message && rows.slice(index + 1).find((each) => !each.inCheckout)?.messageId !== row.messageId && (
              <li class="asked muted" title={row.message}>
                <Icon name="comment" />
                <span class="clip">{row.message}</span>
              </li>
            )}
          </Fragment>
        ))}
        {starts.map((inCheckout) => {
          const title = inCheckout ? t('Before the first Apply') : t('Before this chat');
          return (
            <li class="operation" aria-label={title}>
              <div class="line">
                <Icon name="circle" />
                <span class="grow clip">{title}</span>
                <RestoreButton inCheckout={inCheckout} />
              </div>
            </li>
          );
        })}
        {page && page.earlier > 0 && (
          <li class="asked">
            <button type="button" class="link" onClick={() => setCount(count + PAGE_ROWS)}>
              {t('{0} earlier', page.earlier)}
            </button>
          </li>
        )}
      </ol>
    </section>
  );
}

function Step({ row, isLatest, showsTime }: { row: TimelineRow; isLatest: boolean; showsTime: boolean }): VNode {
  const { id, action, inCheckout, changes, total, at } = row;
  const [all, setAll] = useState(false);
  const isShort = total <= FIRST_FILES + 1;
  const title = titleOf(row);
  const show = (path?: string): void => post({ type: 'showStep', id, inCheckout, path });
  return (
    <li class="operation" aria-label={title}>
      <div class="line">
        <Icon name={ICONS[action]} />
        <span class={`grow clip ${action === 'command' && row.title ? 'mono' : ''}`} title={title}>
          {title}
        </span>
        {total > 0 && (
          <IconButton icon="diff-multiple" label={t('Show what this step changed')} onClick={() => show()} />
        )}
        {total > 0 && !inCheckout && !isLatest && (
          <IconButton
            icon="remove"
            label={t('Revert This Step')}
            disabled={state.turn !== 'idle' || state.restoring !== null}
            onClick={() => post({ type: 'revertStep', id })}
          />
        )}
        {isLatest ? <span class="latest muted">{t('Latest')}</span> : <RestoreButton id={id} inCheckout={inCheckout} />}
      </div>
      <ul class="observed" aria-label={t('Files that this changed')}>
        {changes.slice(0, all || isShort ? undefined : FIRST_FILES).map((change) => (
          <li key={change.path}>
            <ChangedPath {...change} onOpen={() => show(change.path)} />
          </li>
        ))}
        {!isShort && (
          <li class="muted">
            <FoldButton open={all} onClick={() => setAll(!all)}>
              {t('{0} files changed', total)}
            </FoldButton>
          </li>
        )}
        <OtherChanges {...row} />
        {showsTime && at !== undefined && (
          <li class="when muted" title={new Date(at).toLocaleString()}>
            {agoOf(row)}
          </li>
        )}
      </ul>
    </li>
  );
}

function RestoreButton({ id, inCheckout }: { id?: string; inCheckout?: boolean }): VNode {
  const isBusy = state.turn !== 'idle' || state.restoring !== null;
  return (
    <IconButton
      icon="discard"
      label={t('Restore to here')}
      disabled={isBusy}
      onClick={() => post({ type: 'restoreStep', id, inCheckout })}
    />
  );
}

function agoOf(row: TimelineRow | undefined): string {
  return row?.at === undefined ? '' : timeAgo(new Date(row.at).toISOString());
}

function titleOf({ action, title, changes: [first], inCheckout }: TimelineRow): string {
  if (action === 'command') return title ?? t('A command or tool');
  if (action === 'edit') return t('Edit {0}', fileName(first?.path ?? ''));
  if (action === 'apply') return t('Applied to your checkout');
  if (inCheckout) return t('Restored your checkout');
  return { revert: t('Reverted'), rewind: t('Restored'), undo: t('Undid a restore') }[action];
}

function leave(): void {
  screen.value = 'chat';
  focusRequests.value++;
}

function onKeyDown(event: KeyboardEvent): void {
  if (event.key === 'Escape' && !isComposing(event)) leave();
}
