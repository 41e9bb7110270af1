import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { FileLink } from '../markdown/link.tsx';
import { readOutput, type Span } from './terminal-text.ts';

/** Black and white are the text's own colour, since one of them is always the background. */
const COLOURS = ['', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', ''];
const GREY = 8;

export function Output({ text, fromEnd }: { text: string; fromEnd?: boolean }): VNode {
  const stretches = useMemo(() => readOutput(text.trimEnd()), [text]);
  return (
    <div class={fromEnd ? 'output from-end' : 'output'} tabIndex={0}>
      <pre>
        {stretches.map(({ target, spans }) =>
          target ? <FileLink target={target}>{spans.map(spanView)}</FileLink> : spans.map(spanView),
        )}
      </pre>
    </div>
  );
}

function spanView({ text, colour = 0, bold, dim }: Span): ComponentChildren {
  const name = COLOURS[colour % COLOURS.length];
  const classes = [name ? `ansi-${name}` : (dim || colour === GREY) && 'muted', bold && 'ansi-bold'].filter(Boolean);
  return classes.length > 0 ? <span class={classes.join(' ')}>{text}</span> : text;
}
