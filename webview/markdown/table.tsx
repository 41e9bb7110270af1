import type { Token, Tokens } from 'marked';
import { type ComponentChildren, h, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

interface TableProps {
  table: Tokens.Table;
  inner(tokens: Token[]): ComponentChildren;
}

/** Where its columns do not fit even when wrapped, each row becomes a list of its cells under their headings. */
export function Table({ table, inner }: TableProps): VNode {
  const frame = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const fit = (): void => {
      const box = frame.current;
      box?.removeAttribute('data-stacked');
      box?.toggleAttribute('data-stacked', box.scrollWidth > box.clientWidth + 1);
    };
    fit();
    window.addEventListener('resize', fit);
    return () => window.removeEventListener('resize', fit);
  }, [table]);

  const headings = table.header.map(({ text }) => text.replace(/[*`]/g, ''));
  const cell = ({ header, align, tokens }: Tokens.TableCell, column: number): VNode =>
    h(header ? 'th' : 'td', { class: align, 'data-heading': headings[column] }, <div>{inner(tokens)}</div>) as VNode;
  return (
    <div class="table" ref={frame} tabIndex={0}>
      <table>
        <thead>
          <tr>{table.header.map(cell)}</tr>
        </thead>
        <tbody>
          {table.rows.map((cells) => (
            <tr>{cells.map(cell)}</tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
