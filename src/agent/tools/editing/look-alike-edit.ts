import { diffChars } from 'diff';

const MAX_CHANGED_CHARS = 2000;

/**
 * The model wrote `oldText` where the file has `actual`, which is as long and differs only in characters that look alike.
 * Returns `newText` with the file's own characters wherever the edit changes nothing. Undefined where it changes too much.
 */
export function keepLookAlikes(actual: string, oldText: string, newText: string): string | undefined {
  const parts = diffChars(oldText, newText, { maxEditLength: MAX_CHANGED_CHARS });
  if (!parts) return undefined;
  let result = '';
  let position = 0;
  for (const { added, removed, value } of parts) {
    if (added) result += value;
    else if (!removed) result += actual.slice(position, position + value.length);
    if (!added) position += value.length;
  }
  return result;
}
