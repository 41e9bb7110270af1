import type { Signal } from '@preact/signals';
import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import type { Item, StreamItem, ToolItem } from '../../src/protocol/panel-items.ts';
import { characterStart } from '../format.ts';
import { Markdown } from '../markdown/markdown.tsx';
import type { Row } from '../rows.ts';
import { Spinner } from '../toolkit.tsx';
import { CopyButton, FoldButton, Icon, useFold } from '../widgets.tsx';
import { Notice } from './notice.tsx';
import { ToolCard } from './tool-card.tsx';
import { UserMessage } from './user-message.tsx';

/** A live thought shows only its end. */
const LIVE_THOUGHT_CHARS = 1500;

export function RowView({ row }: { row: Row }): VNode {
  const [error] = useErrorBoundary();
  const items = row.items.value;
  if (error) return <div class="row muted">{t('This message cannot be shown: {0}', String(error))}</div>;
  return <div class="row">{items.length > 1 ? <Exploration id={row.key} items={items} /> : items.map(itemView)}</div>;
}

function itemView(item: Signal<Item>): VNode {
  return <ItemView key={item.peek().id} item={item} />;
}

function ItemView({ item: { value: item } }: { item: Signal<Item> }): VNode {
  switch (item.kind) {
    case 'user':
      return <UserMessage item={item} />;
    case 'thought':
      return <Thought item={item} />;
    case 'tool':
      return <ToolCard tool={item} />;
    case 'notice':
      return <Notice item={item} />;
    case 'reply':
      if (item.image) return <img class="picture" src={item.image} alt={t('An image from the agent')} />;
      return (
        <div class="reply">
          <Markdown text={item.text} done={item.done} />
          <div class="actions">{item.done && <CopyButton text={item.text} label={t('Copy reply')} />}</div>
        </div>
      );
  }
}

function Thought({ item: { id, text, done, durationMs } }: { item: StreamItem }): VNode {
  const [open, toggle] = useFold(id, !done);
  const finished =
    durationMs === undefined ? t('Thought') : t('Thought for {0} s', Math.max(1, Math.round(durationMs / 1000)));
  return (
    <div class="thought">
      <FoldButton open={open} onClick={toggle}>
        <Icon name="lightbulb" />
        <span>{done ? finished : t('Thinking…')}</span>
      </FoldButton>
      {open && (
        <div class={done ? 'nested' : 'nested live'}>
          <div>{(done ? text : liveEnd(text)).trim()}</div>
        </div>
      )}
    </div>
  );
}

function liveEnd(thought: string): string {
  // It is drawn at every frame, so only a little more than is shown is looked at.
  const end = thought.slice(-2 * LIVE_THOUGHT_CHARS);
  return end.slice(characterStart(end, end.length - LIVE_THOUGHT_CHARS));
}

function Exploration({ id, items }: { id: string; items: Signal<Item>[] }): VNode {
  const [open, toggle] = useFold(`run:${id}`, false);
  const tools = items.map((item) => item.value).filter((item) => item.kind === 'tool');
  const current = tools.findLast(
    ({ status }) => status === 'pending' || status === 'in_progress' || status === 'waiting',
  );
  return (
    <div class="exploration">
      <FoldButton open={open} onClick={toggle}>
        {current ? <Spinner /> : <Icon name="search" />}
        <span class="clip">{current?.title ?? summarize(tools)}</span>
      </FoldButton>
      {open && <div class="nested">{items.map(itemView)}</div>}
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
