import type { PermissionOption } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Approval } from '../../src/protocol/panel-state.ts';
import { Markdown } from '../markdown/markdown.tsx';
import { breakingAtFolders } from '../path-text.tsx';
import { focusRequests, post } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { Parts } from '../transcript/parts.tsx';
import { Icon, TextField } from '../widgets.tsx';
import { FileChoices } from './file-choices.tsx';

const ICONS = { edit: 'edit', command: 'terminal', question: 'question', other: 'shield' };

export function ApprovalCard({ approval, later }: { approval: Approval; later: number }): VNode {
  const { id, kind, body, warning, rules, modes = {} } = approval;
  const [feedback, setFeedback] = useState('');
  const decide = (optionId?: string): void => {
    post({ type: 'decide', id, optionId, feedback });
    focusRequests.value++;
  };
  const asks = kind === 'question';
  const { main, more } = arrange(approval);
  const savesRules = rules.length > 0 && more.find((option) => option.kind === 'allow_always');
  const button = (option: PermissionOption, label: string, primary = false): VNode => (
    // The second click of a double click would decide the next approval unseen.
    <Button primary={primary} onClick={(event) => event.detail < 2 && decide(option.optionId)}>
      {label}
    </Button>
  );

  return (
    <section class={`approval ${kind}`} aria-label={t('Approval')}>
      <div class="approval-head">
        <Icon name={ICONS[kind]} />
        <strong>{kind === 'command' ? t('Run this command?') : breakingAtFolders(approval.title)}</strong>
        {later > 0 && <span class="muted">{t('{0} more', later)}</span>}
        {kind === 'edit' && (
          <button type="button" class="link" onClick={() => post({ type: 'showProposal', id })}>
            {t('Open diff')}
          </button>
        )}
      </div>
      {warning && (
        <div class="notice warning">
          <Icon name="warning" />
          <div class="verbatim">{breakingAtFolders(warning)}</div>
        </div>
      )}
      <div class="approval-body" tabIndex={0}>
        {body && (asks ? <Markdown text={body} /> : <pre class="exact">{breakingAtFolders(revealHidden(body))}</pre>)}
        {approval.leftOut ? (
          <FileChoices approval={approval} />
        ) : (
          <Parts parts={approval.parts} prose={kind === 'other'} />
        )}
      </div>
      {main.length > 0 && (
        <div class="buttons">
          {main.map((option) => button(option, labelOf(approval, option), option.kind === 'allow_once' && !warning))}
        </div>
      )}
      {more.map((option) => (
        <div class="choice">
          {button(option, option === savesRules ? t('Always allow') : option.name)}
          {option === savesRules && rules.map((rule) => <code title={t('The rule that this saves')}>{rule}</code>)}
        </div>
      ))}
      {Object.keys(modes).length > 0 && (
        <div class="choice modes">
          <span class="muted">{kind === 'command' ? t('Run and switch to') : t('Accept and switch to')}</span>
          {Object.entries(modes).map(([optionId, name]) => (
            <button
              type="button"
              class="link"
              aria-label={t('Allow, and switch to {0}', name)}
              onClick={(event) => event.detail < 2 && decide(optionId)}
            >
              {name}
            </button>
          ))}
        </div>
      )}
      {approval.takesFeedback && (
        <TextField
          label={asks ? t('Your answer') : t('Feedback')}
          placeholder={asks ? t('Or type an answer') : t('Or say what to do instead')}
          value={feedback}
          multiline
          onInput={(text) => {
            setFeedback(text);
            post({ type: 'feedback', id, text });
          }}
          onEnter={() => feedback.trim() && decide()}
        />
      )}
    </section>
  );
}

/** One plain yes and one plain no get the same words for every agent. Other options keep their own. */
function arrange({ kind, options, modes = {} }: Approval): { main: PermissionOption[]; more: PermissionOption[] } {
  const sole = (wanted: PermissionOption['kind']): PermissionOption[] => {
    const found = options.filter((option) => option.kind === wanted);
    return found.length === 1 && kind !== 'question' ? found : [];
  };
  const main = [...sole('allow_once'), ...sole('reject_once')];
  return { main, more: options.filter((option) => !main.includes(option) && !Object.hasOwn(modes, option.optionId)) };
}

function labelOf({ kind, parts, leftOut, host }: Approval, option: PermissionOption): string {
  if (option.kind === 'reject_once') return t('Reject');
  if (host) return option.name;
  if (leftOut?.length === 0) return t('Accept all');
  if (leftOut) return t('Accept {0} of {1}', parts.length - leftOut.length, parts.length);
  return kind === 'edit' ? t('Accept') : kind === 'command' ? t('Run') : t('Allow');
}

/** Control and direction characters could make a command look like another. */
function revealHidden(text: string): string {
  return text.replace(/(?![\n\t])[\p{Cc}\p{Cf}]/gu, (hidden) => `\\u{${hidden.codePointAt(0)?.toString(16)}}`);
}
