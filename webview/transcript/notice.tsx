import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { NoticeItem } from '../../src/protocol/panel-items.ts';
import type { PageRequest } from '../../src/protocol/panel.ts';
import { Markdown } from '../markdown/markdown.tsx';
import { post } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { Icon } from '../widgets.tsx';

export function Notice({ item }: { item: NoticeItem }): VNode {
  const actions = actionsOf(item);
  return (
    <div class={`notice ${item.severity}`}>
      <Icon name={item.severity} />
      <div>
        <div class="verbatim">{item.text}</div>
        {item.detail && <Markdown text={item.detail} />}
        {actions.length > 0 && (
          <div class="buttons">
            {actions.map(([label, request], index) => (
              <Button primary={index === 0} onClick={() => post(request)}>
                {label}
              </Button>
            ))}
          </div>
        )}
      </div>
    </div>
  );
}

function actionsOf({ action, model }: NoticeItem): [label: string, request: PageRequest][] {
  const retry: [string, PageRequest] = [t('Retry'), { type: 'resume' }];
  const chooseModel: [string, PageRequest] = [t('Switch model'), { type: 'command', name: 'selectModel' }];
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
