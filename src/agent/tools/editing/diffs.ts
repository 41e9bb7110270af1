import type { ToolCallContent } from '@agentclientprotocol/sdk/unstable';
import type { StructuredPatch } from 'diff';
import type { FileChange } from '../../../protocol/client-methods.ts';

/** Beyond this many changed lines, a minimal diff takes too long. */
const MAX_DIFF_LINES = 2000;
const MAX_TOLD_CHARS = 6000;
const MAX_STORED_CHARS = 20_000;

async function patchOf(before: string, after: string): Promise<StructuredPatch | undefined> {
  const { structuredPatch } = await import('diff');
  return structuredPatch('', '', before, after, '', '', { context: 3, maxEditLength: MAX_DIFF_LINES });
}

/** A unified diff for the model, or undefined where it would be too long to be worth its tokens. */
export async function tellDiff(before: string, after: string): Promise<string | undefined> {
  const hunks = (await patchOf(before, after))?.hunks;
  const text = hunks?.map((hunk) => `@@ line ${hunk.newStart} @@\n${hunk.lines.join('\n')}`).join('\n');
  return text && text.length <= MAX_TOLD_CHARS ? text : undefined;
}

/** The change from `before` to `after`, made to `current` instead. Undefined where the two changes touch. */
export async function rebaseText(before: string, after: string, current: string): Promise<string | undefined> {
  const { applyPatch } = await import('diff');
  const patch = await patchOf(before, after);
  const rebased = patch && applyPatch(current, patch);
  return typeof rebased === 'string' ? rebased : undefined;
}

/** The diff that a card keeps in the chat's log. Of a large file it holds only the lines round the changes. */
export async function storedDiff({ path, oldText, newText }: FileChange): Promise<ToolCallContent> {
  if ((oldText?.length ?? 0) + newText.length <= MAX_STORED_CHARS) return { type: 'diff', path, oldText, newText };
  const lines = oldText === null ? undefined : (await patchOf(oldText, newText))?.hunks.flatMap((hunk) => hunk.lines);
  const side = (whole: string, sign: string): string => {
    const own = lines?.filter((line) => line[0] === ' ' || line[0] === sign).map((line) => `${line.slice(1)}\n`);
    return (own?.join('') ?? whole).slice(0, 5 * MAX_STORED_CHARS).toWellFormed();
  };
  return { type: 'diff', path, oldText: oldText === null ? null : side(oldText, '-'), newText: side(newText, '+') };
}
