import { t } from '@vscode/l10n';
import type { ComponentChildren, VNode } from 'preact';
import { BUILT_IN_AGENT, type ChatFailure, type RewindScope } from '../../src/protocol/panel-state.ts';
import { post, state } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { Output } from '../transcript/output.tsx';
import { Icon } from '../widgets.tsx';
import { ApprovalCard } from './approval.tsx';
import { FormCard } from './form.tsx';
import { GoalShelf } from './goal.tsx';
import { Background, ChangedFiles, Plan, Queue } from './shelves.tsx';

/** All that stays in sight between the transcript and the input. */
export function Dock(): VNode {
  const [approval, ...later] = state.approvals;
  return (
    <div class="dock">
      <div class="shelves">
        <GoalShelf />
        <Plan />
        <ChangedFiles />
        <Background />
        <Queue />
      </div>
      {state.unfinishedRestore && state.turn === 'idle' && (
        <Banner icon="warning" action={t('Finish it')} onClick={() => post({ type: 'finishRestore' })}>
          {t('A restore was cut short, so only some files are back.')}
        </Banner>
      )}
      {state.undoable && !state.unfinishedRestore && state.turn === 'idle' && (
        <Banner icon="discard" action={t('Undo')} onClick={() => post({ type: 'undoRewind' })}>
          {rewound(state.undoable)}
        </Banner>
      )}
      {!state.trusted && (
        <Banner
          icon="workspace-untrusted"
          action={t('Manage trust')}
          onClick={() => post({ type: 'command', name: 'manageTrust' })}
        >
          {t('This folder is not trusted, so the agent can read but cannot edit or run anything.')}
        </Banner>
      )}
      {state.failure && <Failure {...state.failure} />}
      {approval?.form && <FormCard key={approval.id} approval={approval} form={approval.form} later={later.length} />}
      {approval && !approval.form && <ApprovalCard key={approval.id} approval={approval} later={later.length} />}
    </div>
  );
}

function rewound(scope: RewindScope): string {
  if (scope === 'both') return t('Files and conversation were rewound.');
  return scope === 'files' ? t('Files were restored.') : t('The conversation was rewound.');
}

function Banner({
  icon,
  action,
  onClick,
  children,
}: {
  icon: string;
  action: string;
  onClick(): void;
  children: ComponentChildren;
}): VNode {
  return (
    <div class="banner">
      <Icon name={icon} />
      <span>
        {children}{' '}
        <button type="button" class="link" onClick={onClick}>
          {action}
        </button>
      </span>
    </div>
  );
}

function Failure({ text, output, authMethods, crashed }: ChatFailure): VNode {
  return (
    <div class="notice error failure" role="alert">
      <Icon name="error" />
      <div>
        <div class="verbatim">{text}</div>
        {output && <Output text={output} fromEnd />}
        {authMethods.map(({ id, name, description }) => (
          <div class="sign-in">
            <Button primary onClick={() => post({ type: 'signIn', methodId: id })}>
              {name}
            </Button>
            {description && <span class="muted">{description}</span>}
          </div>
        ))}
        <div class="buttons">
          <Button primary={authMethods.length === 0} onClick={() => post({ type: 'reopen' })}>
            {crashed ? t('Restart') : t('Retry')}
          </Button>
          {state.agentId !== BUILT_IN_AGENT && (
            <Button onClick={() => post({ type: 'command', name: 'showAcpTraffic' })}>{t('Show traffic')}</Button>
          )}
        </div>
      </div>
    </div>
  );
}
