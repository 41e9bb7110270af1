import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { BUILT_IN_AGENT, type ChatFailure } from '../../src/protocol/panel-state.ts';
import { post, state } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { Output } from '../transcript/output.tsx';
import { Icon } from '../widgets.tsx';
import { ApprovalCard } from './approval.tsx';
import { Banner } from './banner.tsx';
import { FormCard } from './form.tsx';
import { GoalShelf } from './goal.tsx';
import { RestoreBanner } from './restore-banner.tsx';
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
      <RestoreBanner />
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
