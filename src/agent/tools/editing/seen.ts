import { createHash } from 'node:crypto';
import { pageOf, type Span } from '../reading/page.ts';

/**
 * What the model has seen of each file. The entries lie in the results of calls, so each goes when a fold, a compaction or
 * a rewind takes its result away.
 *
 * | Key | Value | Meaning |
 * |---|---|---|
 * | path | `+`hash | The last version that it saw any of |
 * | path, hash, start and end | end | It saw these characters of that version |
 * | path, hash, `from` and older hash | older hash | It knows how that version came from the older one |
 *
 * Release 0.1.0 stored only the first, with no `+`.
 */
type Seen = ReadonlyMap<string, string>;
type Entries = Record<string, string>;

const ALL: Span = { start: 0, end: Infinity };

export function sawSpan(path: string, text: string, { start, end } = ALL): Entries {
  const hash = fingerprint(text);
  const reach = end >= text.length ? Infinity : end;
  // With its end in the key too, a short page never takes the place of a longer one.
  return { [path]: `+${hash}`, [keyOf(path, hash, `${start} ${reach}`)]: String(reach) };
}

/** For a change that the model made or was told of. It knows as much of the new text as it knew of the old. */
export function sawChange(seen: Seen, path: string, oldText: string, newText: string): Entries {
  const [before, after] = [fingerprint(oldText), fingerprint(newText)];
  if (!oldText || readInRelease1(seen, path, oldText)) return sawSpan(path, newText);
  if (lastVersion(seen, path) !== before) return {};
  return { [path]: `+${after}`, [keyOf(path, after, `from ${before}`)]: before };
}

/** Why the model may not replace this text as a whole. Undefined where it has seen all of it. */
export function whyUnseen(seen: Seen, path: string, text: string): string | undefined {
  if (!text || readInRelease1(seen, path, text)) return undefined;
  const hash = fingerprint(text);
  const last = lastVersion(seen, path);
  if (last === undefined) return 'exists, and you have not read it, or no longer see its text. Read it first.';
  if (last !== hash) return 'has changed since you read it. Read it first.';
  const versions = new Set([hash]);
  for (const version of versions) {
    if (firstUnseen(seen, path, version) === Infinity) return undefined;
    for (const [detail, older] of detailsOf(seen, path, version)) if (detail.startsWith('from')) versions.add(older);
  }
  const line = text.slice(0, firstUnseen(seen, path, hash)).split('\n').length;
  return `has lines that you have not read, and they would be lost. Use edit_file, or first read on from line ${line}.`;
}

function firstUnseen(seen: Seen, path: string, hash: string): number {
  const spans = detailsOf(seen, path, hash)
    .filter(([detail]) => !detail.startsWith('from'))
    .map(([detail, end]) => ({ start: parseInt(detail), end: Number(end) }))
    .sort((a, b) => a.start - b.start);
  let reach = 0;
  for (const { start, end } of spans) if (start <= reach) reach = Math.max(reach, end);
  return reach;
}

/** That release did not note how much was read, so it counts only for a file that fits on one page. */
function readInRelease1(seen: Seen, path: string, text: string): boolean {
  return seen.get(path) === fingerprint(text) && pageOf(text, {}).span.end >= text.length;
}

function lastVersion(seen: Seen, path: string): string | undefined {
  return seen.get(path)?.replace(/^\+/, '');
}

function detailsOf(seen: Seen, path: string, hash: string): [detail: string, value: string][] {
  const prefix = keyOf(path, hash, '');
  return [...seen].filter(([key]) => key.startsWith(prefix)).map(([key, value]) => [key.slice(prefix.length), value]);
}

function keyOf(path: string, hash: string, detail: string): string {
  return [path, hash, detail].join('\0');
}

function fingerprint(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 16);
}
