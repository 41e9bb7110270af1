import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countChangedLines, findHunks, linesOf } from '../../../src/system/text/hunks.ts';
import { type Choice, choiceNear, findChoices } from '../../../src/editor/review/choices.ts';

const text = fc.array(fc.constantFrom('a', 'b', 'c', '\n', '\n'), { maxLength: 40 }).map((parts) => parts.join(''));

function apply(current: string, { start, end, replacement }: Choice) {
  return linesOf(current)
    .toSpliced(start, end - start, replacement)
    .join('');
}

test('the hunks turn any text into any other', async () => {
  await fc.assert(
    fc.asyncProperty(text, text, async (before, after) => {
      const [lines, wanted] = [linesOf(before), linesOf(after)];
      for (const { oldStart, oldEnd, newStart, newEnd } of (await findHunks(lines, wanted)).toReversed()) {
        lines.splice(oldStart, oldEnd - oldStart, ...wanted.slice(newStart, newEnd));
      }
      expect(lines.join('')).toBe(after);
    }),
  );
});

test('dropping every change, one by one and in any order, gives the original', async () => {
  await fc.assert(
    fc.asyncProperty(text, text, fc.nat(), async (original, proposed, pick) => {
      let current = proposed;
      for (let step = 0; step < 100 && current !== original; step++) {
        const present = (await findChoices(original, proposed, current)).filter((choice) => !choice.dropped);
        current = apply(current, present[pick % present.length]);
      }
      expect(current).toBe(original);
    }),
  );
});

test('a dropped change keeps its place, and comes back as proposed after typing above it', async () => {
  const [original, proposed] = ['1\n2\n3\n4\n5\n', 'one\n2\n4\nfive\nsix\n'];
  const dropped = apply(proposed, (await findChoices(original, proposed, proposed))[1]);
  expect(dropped).toBe('one\n2\n3\n4\nfive\nsix\n');

  const typed = `zero\n${dropped}`;
  const choices = await findChoices(original, proposed, typed);
  expect(choices.map(({ dropped, start }) => [dropped, start])).toEqual([
    [false, 0],
    [true, 3],
    [false, 5],
  ]);
  expect(apply(typed, choices[1])).toBe(`zero\n${proposed}`);
  expect([0, 3, 6, 99].map((line) => choices.indexOf(choiceNear(choices, line)))).toEqual([0, 1, 2, 2]);
});

test('line counts ignore the kind of line ending, and see a lost final one', async () => {
  expect(await countChangedLines('a\r\nb\r\n', 'a\nb\nc\n')).toEqual({ added: 1, removed: 0 });
  expect(await countChangedLines('a\n', 'a')).toEqual({ added: 1, removed: 1 });
});

test('a rewrite too large for a minimal diff is one change', async () => {
  const numbered = (word: string) => Array.from({ length: 50_000 }, (_, index) => `${index % 2 ? word : ''}${index}\n`);
  expect(await findHunks(numbered('old'), numbered('new'))).toEqual([
    { oldStart: 1, oldEnd: 50_000, newStart: 1, newEnd: 50_000 },
  ]);
});
