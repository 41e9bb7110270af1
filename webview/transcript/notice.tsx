import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { Spent } from '../../src/protocol/meta.ts';
import type { NoticeItem } from '../../src/protocol/panel-items.ts';
import type { PageRequest } from '../../src/protocol/panel.ts';
import { countdown } from '../format.ts';
import { Markdown } from '../markdown/markdown.tsx';
import { post } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { FoldButton, Icon, useFold, useNow } from '../widgets.tsx';

/** The picker has the rest. */
const MAX_WAYS_AROUND = 3;

type Action = [label: string, request: PageRequest];

export function Notice({ item }: { item: NoticeItem }): VNode {
  const { waitsUntil } = item;
  const actions = actionsOf(item);
  return (
    <div class={`notice ${waitsUntil ? 'info' : item.severity}`}>
      <Icon name={waitsUntil ? 'watch' : item.severity} />
      <div>
        {waitsUntil ? <QuotaCountdown until={waitsUntil} /> : <div class="verbatim">{item.text}</div>}
        {item.detail && <Markdown text={item.detail} />}
        {item.summary && <Summary id={item.id} text={item.summary} />}
        {actions.length > 0 && (
          <div class="buttons">
            {actions.map(([label, request], index) => (
              <Button key={label} primary={index === 0 && !waitsUntil} onClick={() => post(request)}>
                {label}
              </Button>
            ))}
          </div>
        )}
      </div>
    </div>
  );
}

function Summary({ id, text }: { id: string; text: string }): VNode {
  const [open, toggle] = useFold(id, false);
  return (
    <>
      <FoldButton open={open} onClick={toggle}>
        {t('Summary')}
      </FoldButton>
      {open && <Markdown text={text} />}
    </>
  );
}

function QuotaCountdown({ until }: { until: number }): VNode {
  return (
    <div role="timer">
      {t(
        'Waiting for the quota to reset. The chat goes on in {0}, if this window stays open.',
        countdown(until - useNow()),
      )}
    </div>
  );
}

function actionsOf({ action, model, spent, waitsUntil, culprit }: NoticeItem): Action[] {
  if (culprit)
    return [
      [t('Show Diff'), { type: 'showStep', id: culprit.operationId }],
      [t('Revert This Step'), { type: 'revertStep', id: culprit.operationId }],
      [t('Fix with GLM'), { type: 'submit', text: culprit.task, steer: false, withActive: false }],
    ];
  const retry: Action = [t('Retry'), { type: 'resume' }];
  const chooseModel: Action = [t('Switch model'), { type: 'command', name: 'selectModel' }];
  // Nothing else, so that a double click on the wait cannot land on a paid connection.
  if (waitsUntil) return [[t('Stop'), { type: 'stop' }]];
  if (spent) {
    const canWait = spent.resetsAt !== undefined && spent.resetsAt > Date.now();
    const add: Action[] =
      spent.others.length > 0 ? [] : [[t('Add a connection'), { type: 'command', name: 'addConnection' }]];
    // What may cost money is never the first button.
    const free: Action[] = canWait ? [[t('Wait and continue'), { type: 'waitForQuota' }], retry] : [retry];
    return [...free, ...waysAround(spent), ...add];
  }
  switch (action) {
    case 'retry':
      return [retry];
    case 'continue':
      return [[t('Continue'), { type: 'resume' }]];
    case 'set_key':
      return [[t('Set key'), { type: 'command', name: 'setApiKey' }], retry];
    case 'switch_model':
      return model
        ? [[t('Retry with {0}', model), { type: 'resume', model }], chooseModel, retry]
        : [chooseModel, retry];
    case 'new_chat':
      return [[t('New chat'), { type: 'newChat' }]];
    default:
      return [];
  }
}

function waysAround({ others }: Spent): Action[] {
  return others
    .slice(0, MAX_WAYS_AROUND)
    .map(({ name, model }) => [t('Continue on {0}', name), { type: 'resume', model }]);
}
