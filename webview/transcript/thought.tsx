import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { StreamItem } from '../../src/protocol/panel-items.ts';
import { characterStart } from '../format.ts';
import { FoldButton, Icon, IconButton, useFold } from '../widgets.tsx';

/** A live thought shows only its end. */
const LIVE_THOUGHT_CHARS = 1500;

/** A `tucked` one takes no room until its `ThoughtButton` opens it. */
export function Thought({ item, tucked }: { item: StreamItem; tucked?: boolean }): VNode | null {
  const { id, text, done } = item;
  const [open, toggle] = useFold(id, !done);
  if (tucked && !open) return null;
  return (
    <div class="thought">
      <FoldButton open={open} onClick={toggle}>
        <Icon name="lightbulb" />
        <span>{labelOf(item)}</span>
      </FoldButton>
      {open && (
        <div class={done ? 'nested' : 'nested live'}>
          <div>{(done ? text : liveEnd(text)).trim()}</div>
        </div>
      )}
    </div>
  );
}

export function ThoughtButton({ item }: { item: StreamItem }): VNode {
  const [, toggle] = useFold(item.id, !item.done);
  return <IconButton class="on-hover" icon="lightbulb" label={labelOf(item)} onClick={toggle} />;
}

function labelOf({ done, durationMs }: StreamItem): string {
  if (!done) return t('Thinking…');
  return durationMs === undefined ? t('Thought') : t('Thought for {0} s', Math.max(1, Math.round(durationMs / 1000)));
}

function liveEnd(thought: string): string {
  // It is drawn at every frame, so only a little more than is shown is looked at.
  const end = thought.slice(-2 * LIVE_THOUGHT_CHARS);
  return end.slice(characterStart(end, end.length - LIVE_THOUGHT_CHARS));
}
