import { t } from '@vscode/l10n';
import { Fragment, type VNode } from 'preact';
import { useState } from 'preact/hooks';
import { clockTime } from '../../src/protocol/cost.ts';
import type { ChatState } from '../../src/protocol/panel-state.ts';
import { ChangedPath, OtherChanges } from '../changed-path.tsx';
import { fileName } from '../format.ts';
import { focusRequests, post, screen, state } from '../store.ts';
import { FoldButton, Icon, IconButton, LineCounts, TextField, useFold } from '../widgets.tsx';

const STEP_ICONS = { pending: 'circle-large', in_progress: 'arrow-circle-right', completed: 'pass' };
/** The multi-file diff editor lists the rest. */
const LISTED_FILES = 200;

export function Plan(): VNode | null {
  const { plan } = state;
  const done = plan.filter((step) => step.status === 'completed').length;
  const [open, toggle] = useFold('plan', done < plan.length && state.approvals.length === 0);
  if (plan.length === 0) return null;
  const names = { pending: t('To do'), in_progress: t('In progress'), completed: t('Done') };
  return (
    <section class="shelf" aria-label={t('Plan')}>
      <div class="line">
        <FoldButton open={open} onClick={toggle}>
          <Icon name="checklist" />
          <span class="clip">{t('Plan: {0} of {1} done', done, plan.length)}</span>
        </FoldButton>
      </div>
      {open && (
        <ul tabIndex={0}>
          {plan.map(({ content, status }) => (
            <li class={`step ${status}`}>
              <span role="img" aria-label={names[status]} class={`codicon codicon-${STEP_ICONS[status]}`} />
              <span>{content}</span>
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}

export function ChangedFiles(): VNode | null {
  const { changes, gitChanges } = state;
  const [open, toggle] = useFold('changes', false);
  if (changes.length + gitChanges.length === 0) return null;
  const busy = state.turn !== 'idle' || state.restoring !== null;
  const files = changes.length === 1 ? t('1 file changed') : t('{0} files changed', changes.length);
  return (
    <section class="shelf" aria-label={t('Changed files')}>
      <div class="line">
        <FoldButton open={open} onClick={toggle}>
          <Icon name="files" />
          <span class="clip">{changes.length > 0 ? files : t("Git's state changed")}</span>
        </FoldButton>
        {changes.length > 0 && (
          <>
            <LineCounts
              added={changes.reduce((sum, file) => sum + file.added, 0)}
              removed={changes.reduce((sum, file) => sum + file.removed, 0)}
            />
            <IconButton
              icon="diff-multiple"
              label={t('Show all changes')}
              onClick={() => post({ type: 'showChanges' })}
            />
          </>
        )}
        <IconButton icon="git-commit" label={t('Timeline')} onClick={() => (screen.value = 'timeline')} />
        <IconButton icon="discard" label={t('Revert all')} disabled={busy} onClick={() => post({ type: 'revert' })} />
      </div>
      {open && (
        <ul>
          {changes.slice(0, LISTED_FILES).map((file) => (
            <li class="line" key={file.path}>
              <ChangedPath {...file} />
              {file.added + file.removed > 0 && <LineCounts {...file} />}
              <IconButton
                icon="discard"
                label={t('Revert {0}', fileName(file.path))}
                disabled={busy}
                onClick={() => post({ type: 'revert', path: file.path })}
              />
            </li>
          ))}
          {changes.length > LISTED_FILES && <li class="line muted">{t('{0} more', changes.length - LISTED_FILES)}</li>}
          <OtherChanges git={gitChanges} />
        </ul>
      )}
    </section>
  );
}

export function Background(): VNode | null {
  if (state.background.length === 0) return null;
  return (
    <section class="shelf" aria-label={t('Background commands')}>
      {state.background.map(({ terminalId, commandLine }) => (
        <div class="line" key={terminalId}>
          <Icon name="server-process" />
          <button
            type="button"
            class="grow clip mono"
            title={t('Show in terminal')}
            onClick={() => post({ type: 'showTerminal', terminalId })}
          >
            {commandLine}
          </button>
          <IconButton
            icon="debug-stop"
            label={t('Stop {0}', commandLine)}
            onClick={() => post({ type: 'stopTerminal', terminalId })}
          />
        </div>
      ))}
    </section>
  );
}

export function Queue(): VNode | null {
  if (state.queue.length === 0) return null;
  return (
    <section class="shelf" aria-label={t('Queued messages')}>
      {state.queue.map((message) => (
        <Fragment key={message.id}>
          <QueuedMessage {...message} />
          {message.waitsUntil && (
            <div class="peak-wait muted">
              {t('Goes at {0}, after the peak hours, if this window stays open.', clockTime(message.waitsUntil))}
            </div>
          )}
        </Fragment>
      ))}
    </section>
  );
}

function QueuedMessage({ id, text, attachments, steering }: ChatState['queue'][number]): VNode {
  const [edited, setEdited] = useState<string>();
  const close = (): void => {
    setEdited(undefined);
    focusRequests.value++;
  };
  if (edited !== undefined) {
    const save = (): void => {
      post(edited.trim() || attachments > 0 ? { type: 'editQueued', id, text: edited } : { type: 'removeQueued', id });
      close();
    };
    return (
      <div class="line">
        <TextField
          label={t('Queued message')}
          value={edited}
          multiline
          focused
          onInput={setEdited}
          onEnter={save}
          onEscape={close}
        />
      </div>
    );
  }
  const sendLabel =
    state.turn === 'idle' ? t('Send now') : state.can.steer ? t('Steer the turn with this') : t('Stop and send this');
  return (
    <div class="line">
      <Icon name="clock" />
      <span class="grow clip" title={text}>
        {text || t('{0} attached', attachments)}
      </span>
      {steering ? (
        <span class="muted">{t('At the next step')}</span>
      ) : (
        <>
          <IconButton icon="edit" label={t('Edit queued message')} onClick={() => setEdited(text)} />
          <IconButton icon="arrow-up" label={sendLabel} onClick={() => post({ type: 'sendQueued', id })} />
          <IconButton
            icon="close"
            label={t('Remove queued message')}
            onClick={() => post({ type: 'removeQueued', id })}
          />
        </>
      )}
    </div>
  );
}
