import { t } from '@vscode/l10n';
import type { ComponentChildren, VNode } from 'preact';
import { type GoalEnd, severityOf } from '../../src/protocol/goal.ts';
import type { ReceiptItem } from '../../src/protocol/panel-items.ts';
import { ChangedPath, OtherChanges } from '../changed-path.tsx';
import { usageLine, usageTip } from '../cost.ts';
import { countdown } from '../format.ts';
import { post, state } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { Icon } from '../widgets.tsx';

const FIRST_FILES = 5;

export function Receipt({ item }: { item: ReceiptItem }): VNode {
  const { messageId, through, check, changes, total, git = [], hosts, unrestricted, refused, tokens } = item;
  const shown = changes.slice(0, total > FIRST_FILES + 1 ? FIRST_FILES : undefined);
  const show = (paths?: string[]): void => post({ type: 'showWork', messageId, through, paths });
  const cost = [countdown(item.durationMs).replace(/^0:0?/, ''), ...(tokens ? [usageLine(tokens)] : [])];
  const isUntouched = total === 0 && !item.gaps?.length && !item.unwatched;
  return (
    <section class="receipt" aria-label={t('Receipt')}>
      {check && <Check check={check} through={through} />}
      <ul>
        {shown.map((change) => (
          <li key={change.path}>
            <ChangedPath {...change} onOpen={() => show([change.path])} />
          </li>
        ))}
        {total > shown.length && <Fact icon="blank">{t('…and {0} more', total - shown.length)}</Fact>}
        {isUntouched && <Fact icon="files">{t('No files changed.')}</Fact>}
        <OtherChanges git={git} gaps={item.gaps} />
        {item.unwatched && (
          <Fact icon="warning" warns>
            {t('This chat also ran commands that were not watched. What they changed is not covered.')}
          </Fact>
        )}
        {hosts.length > 0 && <Fact icon="globe">{t('Reached: {0}', hosts.join(', '))}</Fact>}
        {unrestricted > 0 && <Fact icon="unlock">{t('Commands with the whole network: {0}', unrestricted)}</Fact>}
        {refused.map((title) => (
          <Fact key={title} icon="circle-slash">
            {t('Refused: {0}', title)}
          </Fact>
        ))}
      </ul>
      <div class="receipt-foot">
        <span class="muted" title={tokens && usageTip(tokens)}>
          {cost.join(' · ')}
        </span>
        <div>
          {total > 0 && <Button onClick={() => show()}>{t('Review')}</Button>}
          {total + git.length > 0 && state.turn === 'idle' && (
            <Button onClick={() => post({ type: 'revertWork', messageId, through })}>{t('Revert')}</Button>
          )}
        </div>
      </div>
    </section>
  );
}

function Check({ check, through }: { check: GoalEnd; through: string }): VNode {
  const [verdict, ...findings] = check.text.split('\n');
  const { proof } = check;
  const isGood = severityOf(check) === 'info';
  return (
    <div class={`receipt-check ${isGood ? 'good' : 'warns'}`}>
      <Icon name={isGood ? 'pass' : 'warning'} />
      <div>
        <strong>{verdict}</strong>
        {findings.map((finding) => (
          <div key={finding}>{finding}</div>
        ))}
        {proof && proof.changedTests.length > 0 && (
          <Button
            onClick={() => post({ type: 'showWork', messageId: proof.since, through, paths: proof.changedTests })}
          >
            {t('Show Test Changes')}
          </Button>
        )}
      </div>
    </div>
  );
}

function Fact({ icon, warns, children }: { icon: string; warns?: boolean; children: ComponentChildren }): VNode {
  return (
    <li class={`other-change ${warns ? 'lost' : 'muted'}`}>
      <Icon name={icon} />
      <span>{children}</span>
    </li>
  );
}
