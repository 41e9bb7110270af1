import { headOf } from '../../../system/text/cut.ts';
import { appearance, deceptiveCharacters } from '../../../system/text/look-alikes.ts';
import { findAllText } from './find-all.ts';

const MAX_SHOWN_LINES = 40;
const MAX_COMPARED_CHARS = 200;
const MAX_VOTES_PER_LINE = 20;

/** The part of the file that is most like `wanted`, numbered, and how it differs. Empty where nothing is like it. */
export function describeClosest(lines: string[], wanted: string[]): string {
  const start = byEqualLines(lines, wanted) ?? bySimilarLine(lines, wanted);
  if (start === undefined) return '';
  const firstDifference = Math.max(
    0,
    wanted.findIndex((line, index) => line.trim() !== lines[start + index]?.trim()),
  );
  const from = Math.max(0, start - 1, start + firstDifference - MAX_SHOWN_LINES / 2);
  const shown = lines
    .slice(from, Math.min(start + wanted.length + 1, from + MAX_SHOWN_LINES))
    .map((line, index) => `${from + index + 1}|${line.length > 500 ? `${headOf(line, 500)}…` : line}`);
  const onlySpace = wanted.every((line, index) => squeeze(line) === squeeze(lines[start + index] ?? ''));
  const hint = onlySpace
    ? 'It differs only in white space (tabs, spaces or indentation)'
    : `It first differs at line ${Math.max(1, start + firstDifference + 1)}`;
  const deceptive = describeDeceptive(lines, wanted, start);
  return `The closest text follows. ${deceptive ?? hint}. Copy it exactly, without the line numbers:\n${shown.join('\n')}`;
}

/** Without this, the closest text can look exactly like what the model sent. */
function describeDeceptive(lines: string[], wanted: string[], start: number): string | undefined {
  for (const [index, line] of wanted.entries()) {
    const actual = lines[start + index] ?? '';
    if (!squeeze(line) || holds(actual, line) || !holds(squeeze(actual), squeeze(line))) continue;
    const [inFile, inEdit] = [deceptiveCharacters(actual), deceptiveCharacters(line)];
    const onlyInFile = inFile.filter((each) => !inEdit.includes(each)).join(', ');
    const onlyInEdit = inEdit.filter((each) => !inFile.includes(each)).join(', ');
    if (onlyInFile) return `Line ${start + index + 1} has ${onlyInFile}, which old_text lacks`;
    if (onlyInEdit) return `old_text has ${onlyInEdit}, which line ${start + index + 1} lacks`;
  }
  return undefined;
}

function holds(text: string, part: string): boolean {
  return findAllText(text, part).length > 0;
}

function squeeze(line: string): string {
  return appearance(line).replace(/\s+/g, '');
}

/** Each wanted line that the file has votes for the place where the whole would then begin. */
function byEqualLines(lines: string[], wanted: string[]): number | undefined {
  const offsets = new Map(wanted.map((line, index) => [squeeze(line), { index, votes: 0 }]));
  const scores = new Map<number, number>();
  for (const [index, line] of lines.entries()) {
    const key = squeeze(line);
    const offset = key.length > 3 ? offsets.get(key) : undefined;
    if (!offset || ++offset.votes > MAX_VOTES_PER_LINE) continue;
    scores.set(index - offset.index, (scores.get(index - offset.index) ?? 0) + key.length);
  }
  return [...scores].sort((a, b) => b[1] - a[1])[0]?.[0];
}

function bySimilarLine(lines: string[], wanted: string[]): number | undefined {
  const longest = wanted.reduce(
    (best, line, index) => (line.trim().length > wanted[best]!.trim().length ? index : best),
    0,
  );
  const target = letterPairs(wanted[longest]!);
  let best: { start: number; score: number } | undefined;
  for (const [index, line] of lines.entries()) {
    const pairs = letterPairs(line);
    let shared = 0;
    for (const pair of pairs) shared += Number(target.has(pair));
    const score = (2 * shared) / (pairs.size + target.size);
    if (score > (best?.score ?? 0.35)) best = { start: index - longest, score };
  }
  return best?.start;
}

function letterPairs(line: string): Set<number> {
  const text = line.trim().slice(0, MAX_COMPARED_CHARS);
  const pairs = new Set<number>();
  for (let index = 1; index < text.length; index++)
    pairs.add((text.charCodeAt(index - 1) << 14) ^ text.charCodeAt(index));
  return pairs;
}
