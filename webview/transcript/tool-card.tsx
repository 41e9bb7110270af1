import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { Observed } from '../../src/protocol/changes.ts';
import type { StreamItem, ToolItem } from '../../src/protocol/panel-items.ts';
import type { Server } from '../../src/protocol/sandbox.ts';
import { ChangedPath, OtherChanges } from '../changed-path.tsx';
import { compactNumber } from '../format.ts';
import { Link } from '../markdown/link.tsx';
import { PathTitle } from '../path-text.tsx';
import { post, state } from '../store.ts';
import { Spinner } from '../toolkit.tsx';
import { FoldButton, Icon, IconButton, LineCounts, useFold } from '../widgets.tsx';
import { hasContent, Parts } from './parts.tsx';
import { ThoughtButton } from './thought.tsx';

const FIRST_FILES = 4;
const NEWEST_CALLS = 2;
const ICONS: Record<ToolItem['toolKind'], string> = {
  read: 'file',
  edit: 'edit',
  delete: 'trash',
  move: 'arrow-right',
  search: 'search',
  execute: 'terminal',
  think: 'sparkle',
  fetch: 'globe',
  switch_mode: 'checklist',
  other: 'tools',
};

export function ToolCard({ tool, thought }: { tool: ToolItem; thought?: StreamItem }): VNode {
  const { status, toolKind, children } = tool;
  const running = status === 'pending' || status === 'in_progress';
  const diffs = tool.parts.filter((part) => part.type === 'diff');
  const proposed = status === 'waiting' || (status === 'pending' && diffs.length > 0);
  const parts = proposed ? [] : tool.parts.filter(hasContent);
  const terminal = tool.parts.find((part) => part.type === 'terminal');
  const framed = toolKind === 'execute' || toolKind === 'edit' || diffs.length > 0;
  const worthSeeing =
    framed ||
    status === 'failed' ||
    parts.some(({ type }) => type === 'link' || type === 'image') ||
    (running && children.length > 0);
  const [open, toggle] = useFold(tool.id, worthSeeing && status !== 'rejected');
  const isSubagent = children.length > 0 || tool.tokens !== undefined;
  const foldable = parts.length + children.length > 0;
  const target = diffs[0] ?? tool.location;
  const icon = isSubagent ? 'hubot' : ICONS[toolKind];
  const face = [
    status === 'in_progress' ? <Spinner /> : <Icon name={status === 'pending' ? 'circle-large' : icon} />,
    toolKind === 'execute' ? <span class="title">{tool.title}</span> : <PathTitle text={tool.title} />,
  ];

  return (
    <div class={`tool ${toolKind}${framed ? ' framed' : ''}`} data-status={status}>
      <div class="tool-head" title={tool.title}>
        {foldable ? (
          <FoldButton open={open} label={tool.title} onClick={toggle}>
            {face}
          </FoldButton>
        ) : (
          <span class="fold">{face}</span>
        )}
        {thought && <ThoughtButton item={thought} />}
        {diffs.length > 0 && status === 'completed' && (
          <LineCounts
            added={diffs.reduce((sum, diff) => sum + diff.added, 0)}
            removed={diffs.reduce((sum, diff) => sum + diff.removed, 0)}
          />
        )}
        {tool.confinement && status !== 'rejected' && <Confined how={tool.confinement} />}
        <span class="outcome">{outcomeOf(tool)}</span>
        {isSubagent && status === 'in_progress' && state.can.stopSubagent && (
          <IconButton
            icon="debug-stop"
            label={t('End this subagent')}
            onClick={() => post({ type: 'stopSubagent', id: tool.id })}
          />
        )}
        {terminal && (
          <IconButton
            class="on-hover"
            icon="link-external"
            label={t('Show in terminal')}
            onClick={() => post({ type: 'showTerminal', terminalId: terminal.terminalId })}
          />
        )}
        {target && !terminal && status !== 'waiting' && (
          <IconButton
            class="on-hover"
            icon="go-to-file"
            label={t('Open file')}
            onClick={() => post({ type: 'openFile', path: target.path, line: target.line })}
          />
        )}
      </div>
      {open && foldable && (
        <div class={framed ? 'tool-body' : 'nested'}>
          <InnerCalls tool={tool} running={running} />
          <Parts parts={parts} prose={toolKind === 'think' || toolKind === 'switch_mode' || isSubagent} />
        </div>
      )}
      {terminal?.servers && <Servers servers={terminal.servers} />}
      {tool.observed && diffs.length === 0 && <ObservedFiles id={tool.id} {...tool.observed} />}
    </div>
  );
}

/** A subagent at work shows only its newest calls, so that several fit on the screen. */
function InnerCalls({ tool: { id, children }, running }: { tool: ToolItem; running: boolean }): VNode {
  const [all, toggle] = useFold(`${id} calls`, false);
  const earlier = running ? Math.max(0, children.length - NEWEST_CALLS) : 0;
  return (
    <>
      {earlier > 0 && (
        <FoldButton open={all} onClick={toggle}>
          <span class="muted">{t('{0} earlier', earlier)}</span>
        </FoldButton>
      )}
      {children.slice(all ? 0 : earlier).map((child) => (
        <ToolCard key={child.id} tool={child} />
      ))}
    </>
  );
}

function Confined({ how }: { how: NonNullable<ToolItem['confinement']> }): VNode {
  const [icon, label] = {
    offline: ['shield', t('In the sandbox')],
    online: ['globe', t('In the sandbox, with the network')],
    none: ['unlock', t('Not in a sandbox')],
  }[how];
  return <span role="img" aria-label={label} title={label} class={`confined muted codicon codicon-${icon}`} />;
}

function Servers({ servers }: { servers: Server[] }): VNode {
  return (
    <ul class="observed servers" aria-label={t('Servers that this runs')}>
      {servers.map(({ port, opensAt }) => (
        <li key={port}>
          <Icon name="radio-tower" />
          <Link href={`http://localhost:${opensAt}/`}>{`localhost:${opensAt}`}</Link>
          {port !== opensAt && <span class="muted">{t('Port {0} is taken', port)}</span>}
        </li>
      ))}
    </ul>
  );
}

function ObservedFiles({ id, changes, total, git, gaps }: Observed & { id: string }): VNode {
  const [all, toggle] = useFold(`${id} files`, false);
  const shown = all || total <= FIRST_FILES + 1 ? changes : changes.slice(0, FIRST_FILES);
  return (
    <ul class="observed" aria-label={t('Files that this changed')}>
      {shown.map((change) => (
        <li key={change.path}>
          <ChangedPath {...change} />
        </li>
      ))}
      {total > FIRST_FILES + 1 && (
        <li class="muted">
          <FoldButton open={all} onClick={toggle}>
            {t('{0} files changed', total)}
          </FoldButton>
        </li>
      )}
      <OtherChanges git={git} gaps={gaps} />
    </ul>
  );
}

function outcomeOf({ status, exitCode, tokens }: ToolItem): string | undefined {
  if (status === 'waiting') return t('Waiting');
  if (status === 'rejected') return t('Rejected');
  if (status === 'stopped') return t('Stopped');
  if (exitCode !== undefined) return t('Exit {0}', exitCode);
  if (status === 'failed') return t('Failed');
  return tokens ? t('{0} tokens', compactNumber(tokens)) : undefined;
}
