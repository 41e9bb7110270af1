import type { Signal } from '@preact/signals';
import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import type { Item, StreamItem, ToolItem } from '../../src/protocol/panel-items.ts';
import { usageLine, usageTip } from '../cost.ts';
import { Markdown } from '../markdown/markdown.tsx';
import { PathTitle } from '../path-text.tsx';
import type { Row } from '../rows.ts';
import { Spinner } from '../toolkit.tsx';
import { CopyButton, FoldButton, Icon, useFold } from '../widgets.tsx';
import { Notice } from './notice.tsx';
import { Parts } from './parts.tsx';
import { Picture } from './picture.tsx';
import { Receipt } from './receipt.tsx';
import { ReportView } from './report.tsx';
import { Thought, ThoughtButton } from './thought.tsx';
import { ToolCard } from './tool-card.tsx';
import { UserMessage } from './user-message.tsx';

/** `costOf` is the message of the turn whose cost goes below the row. */
export function RowView({ row, costOf }: { row: Row; costOf?: Signal<Item> }): VNode {
  const [error] = useErrorBoundary();
  const items = row.items.value;
  if (error) return <div class="row muted">{t('This message cannot be shown: {0}', String(error))}</div>;
  const [first, second] = items;
  const steps = items.filter((item) => item.peek().kind !== 'thought');
  return (
    <div class="row">
      {steps.length > 1 ? (
        <Exploration id={row.key} items={items} />
      ) : (
        <ItemView item={second ?? first!} lead={second && first} />
      )}
      {costOf && <TurnCost message={costOf} />}
    </div>
  );
}

function TurnCost({ message: { value: message } }: { message: Signal<Item> }): VNode | null {
  const usage = message.kind === 'user' && message.usage;
  if (!usage) return null;
  return (
    <div class="turn-cost" title={usageTip(usage)}>
      {usageLine(usage)}
    </div>
  );
}

/** `lead` is the thought that led to the item. */
function ItemView({ item: { value: item }, lead }: { item: Signal<Item>; lead?: Signal<Item> }): VNode {
  const thought = lead?.value.kind === 'thought' ? lead.value : undefined;
  return (
    <>
      {thought && <Thought item={thought} tucked />}
      {viewOf(item, thought)}
    </>
  );
}

function viewOf(item: Item, thought: StreamItem | undefined): VNode {
  switch (item.kind) {
    case 'user':
      return <UserMessage item={item} />;
    case 'thought':
      return <Thought item={item} />;
    case 'tool':
      return <ToolCard tool={item} thought={thought} />;
    case 'notice':
      return <Notice item={item} />;
    case 'receipt':
      return <Receipt item={item} />;
    case 'reply':
      if (item.image) return <Picture url={item.image} />;
      return (
        <div class="reply">
          {item.report && <ReportView report={item.report} />}
          <Markdown text={item.text.slice(item.report?.textLength)} done={item.done} />
          <div class="actions">
            {item.done && thought && <ThoughtButton item={thought} />}
            {item.done && <CopyButton text={item.text} label={t('Copy reply')} />}
          </div>
        </div>
      );
  }
}

function Exploration({ id, items }: { id: string; items: Signal<Item>[] }): VNode {
  const [open, toggle] = useFold(`run:${id}`, false);
  const tools = items.map((item) => item.value).filter((item) => item.kind === 'tool');
  const running = tools.findLast(({ status }) => status === 'in_progress');
  const pictures = tools.flatMap(({ parts }) => parts.filter((part) => part.type === 'image'));
  const current = running ?? tools.find(({ status }) => status === 'pending' || status === 'waiting');
  return (
    <div class="exploration">
      <FoldButton open={open} label={current?.title} onClick={toggle}>
        {running ? <Spinner /> : <Icon name={current ? 'circle-large' : 'search'} />}
        {current ? <PathTitle text={current.title} /> : <span class="clip">{summarize(tools)}</span>}
      </FoldButton>
      {open && (
        <div class="nested">
          {items.map((item) => (
            <ItemView key={item.peek().id} item={item} />
          ))}
        </div>
      )}
      {!open && pictures.length > 0 && (
        <div class="nested">
          <Parts parts={pictures} />
        </div>
      )}
    </div>
  );
}

function summarize(tools: ToolItem[]): string {
  const reads = tools.filter((tool) => tool.toolKind === 'read').length;
  const searches = tools.length - reads;
  const failed = tools.filter((tool) => tool.status !== 'completed').length;
  const parts = [
    reads > 0 && (reads === 1 ? t('1 read') : t('{0} reads', reads)),
    searches > 0 && (searches === 1 ? t('1 search') : t('{0} searches', searches)),
    failed > 0 && t('{0} not completed', failed),
  ];
  return t('Explored: {0}', parts.filter(Boolean).join(' · '));
}
