import type { VNode } from 'preact';
import type { DiffPart, ToolPart } from '../../src/protocol/panel-items.ts';
import { shortPath } from '../format.ts';
import { Link } from '../markdown/link.tsx';
import { Markdown } from '../markdown/markdown.tsx';
import { PathTitle } from '../path-text.tsx';
import { state } from '../store.ts';
import { LineCounts } from '../widgets.tsx';
import { Output } from './output.tsx';
import { Picture } from './picture.tsx';

const LINE_CLASSES = { '+': 'inserted', '-': 'deleted', ' ': '', '…': 'muted' };

export function hasContent(part: ToolPart): boolean {
  return part.type !== 'terminal' || part.output.trim() !== '';
}

/** What a tool call shows. Its text is output, unless `prose` says that it was written to be read. */
export function Parts({ parts, prose }: { parts: ToolPart[]; prose?: boolean }): VNode {
  const named = parts.filter((part) => part.type === 'diff').length > 1;
  const view = (part: ToolPart): VNode => {
    switch (part.type) {
      case 'diff':
        return <Diff diff={part} named={named} />;
      case 'terminal':
        return <Output text={part.coloured ?? part.output} fromEnd />;
      case 'text':
        return prose || part.text.startsWith('```') ? (
          <Markdown key={part.text} text={part.text} />
        ) : (
          <Output text={part.text} />
        );
      case 'image':
        return <Picture url={part.url} />;
      case 'link':
        return (
          <div class="source clip">
            <Link href={part.url}>{part.title || part.url}</Link>
          </div>
        );
    }
  };
  return <>{parts.map(view)}</>;
}

function Diff({ diff, named }: { diff: DiffPart; named: boolean }): VNode {
  // A side bar has no room for the indentation that all lines share.
  const indent = Math.min(...diff.lines.map(({ text }) => text.search(/\S/)).filter((at) => at >= 0));
  return (
    <>
      {named && (
        <div class="diff-name">
          <PathTitle text={shortPath(diff.path, state.roots)} /> <LineCounts {...diff} />
        </div>
      )}
      <div class="diff">
        <pre>
          {diff.lines.map(({ mark, text }) => (
            <div class={LINE_CLASSES[mark]}>{`${mark} ${text.slice(indent)}`}</div>
          ))}
          {diff.more && <div class="muted">…</div>}
        </pre>
      </div>
    </>
  );
}
