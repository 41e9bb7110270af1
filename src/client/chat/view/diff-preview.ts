import { structuredPatch } from 'diff';
import type { FileChange } from '../../../protocol/client-methods.ts';
import type { DiffLine, DiffPart } from '../../../protocol/panel-items.ts';

const SHOWN_LINES = 14;
const LINE_CHARS = 300;
/** Past this many changed lines a diff is slow, and no longer reads as one. */
const MAX_EDIT_LENGTH = 1000;

/** The few lines of a change that a card shows, with its line counts. */
export function previewDiff({ path, oldText, newText }: FileChange): DiffPart {
  const before = (oldText ?? '').replaceAll('\r\n', '\n');
  const after = newText.replaceAll('\r\n', '\n');
  const patch =
    before && after
      ? structuredPatch('', '', before, after, '', '', { context: 1, maxEditLength: MAX_EDIT_LENGTH })
      : undefined;
  const hunks = patch?.hunks ?? [replacement(before, after)];
  const marked = hunks
    .flatMap((hunk, index) => (index > 0 ? ['…', ...hunk.lines] : hunk.lines))
    .filter((line) => !line.startsWith('\\'));
  return {
    type: 'diff',
    path,
    line: Math.max(1, (hunks[0]?.newStart ?? 1) + (marked[0]?.startsWith(' ') ? 1 : 0)),
    added: marked.filter((line) => line.startsWith('+')).length,
    removed: marked.filter((line) => line.startsWith('-')).length,
    lines: marked
      .slice(0, SHOWN_LINES)
      .map((line) => ({ mark: line[0] as DiffLine['mark'], text: line.slice(1, LINE_CHARS) })),
    more: marked.length > SHOWN_LINES,
  };
}

/** One hunk from the first line that differs to the last. */
function replacement(before: string, after: string): { newStart: number; lines: string[] } {
  const [old, next] = [linesOf(before), linesOf(after)];
  let start = 0;
  while (start < old.length && old[start] === next[start]) start++;
  while (old.length > start && next.length > start && old.at(-1) === next.at(-1)) {
    old.pop();
    next.pop();
  }
  return {
    newStart: start + 1,
    lines: [...old.slice(start).map((line) => `-${line}`), ...next.slice(start).map((line) => `+${line}`)],
  };
}

function linesOf(text: string): string[] {
  return text ? text.replace(/\n$/, '').split('\n') : [];
}
