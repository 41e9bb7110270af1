import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { mergeBytes, mergeText } from '../../../src/system/text/merge.ts';

test.each([
  ['lines next to each other', 'a\nb\n', 'A\nb\n', 'a\nB\n', 'A\nB\n'],
  ['a line after one that goes', 'a\nb\n', 'a\nb\nc\n', 'a\n', 'a\nc\n'],
  ['a line after a last line with no ending', 'a\r\nb', 'a\r\nb\r\nc', 'a\r\nB', 'a\r\nB\r\nc'],
  ['the same change on both sides, beside another', 'a\nb\n', 'A\nB\n', 'A\nb\n', 'A\nB\n'],
  ['the same line', 'a\n', 'b\n', 'c\n', undefined],
  ['a changed line that goes', 'a\nb\n', 'a\nB\n', 'a\n', undefined],
  ['two lines at one place', 'a\n', 'a\nb\n', 'a\nc\n', undefined],
  ['a line inside a block that goes', 'a\nb\nc\n', 'a\nx\nb\nc\n', 'c\n', undefined],
])('%s', async (_, base, ours, theirs, expected) => {
  const { content, marked } = await mergeText({ base, ours, theirs });
  expect(marked ? undefined : content).toBe(expected);
});

test('a change of encoding and line endings is merged like any other', async () => {
  const text = (first: string, last: string, ending: string) => [first, '这是中间的一行内容', last, ''].join(ending);
  const theirs = iconv.encode(text('原来的第一行', '最后', '\r\n'), 'gbk');
  const merged = await mergeBytes({
    base: Buffer.from(text('改过', '最后', '\n')),
    ours: Buffer.from(text('改过', '我的', '\n')),
    theirs,
  });
  expect(merged.content).toEqual(iconv.encode(text('原来的第一行', '我的', '\r\n'), 'gbk'));
});

test('edits of different lines always merge into both, and no line of either side is ever lost', async () => {
  const deed = fc.constantFrom('keep', 'keep', 'change', 'drop', 'add');
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(deed, deed), { maxLength: 12 }),
      fc.constantFrom('\n', '\r\n'),
      async (deeds, ending) => {
        const linesOf = (what: string, side: string, n: number) =>
          ({ keep: [`${n}`], change: [`${side}${n}`], drop: [], add: [`${n}`, `${side}${n}`] })[what];
        // A line that nobody touches parts each from the next, so that it is plain which lines are the same.
        const textOf = (lines: (pair: string[], n: number) => string[]) =>
          deeds
            .flatMap((pair, n) => [...lines(pair, n), `-${n}`])
            .map((line) => line + ending)
            .join('');
        const [ours, theirs] = ['o', 't'].map((side, index) => textOf((pair, n) => linesOf(pair[index], side, n)));
        const { content, marked } = await mergeText({ base: textOf((_, n) => [`${n}`]), ours, theirs });
        for (const line of (ours + theirs).match(/[ot]\d+/g) ?? []) expect(content).toContain(line + ending);
        if (deeds.some(([one, other]) => one === 'change' && other === 'change')) expect(marked).toBe(true);
        if (!deeds.every((pair) => pair.includes('keep'))) return;
        const both = textOf(([one, other], n) => (one === 'keep' ? linesOf(other, 't', n) : linesOf(one, 'o', n)));
        expect({ content, marked }).toEqual({ content: both, marked: false });
      },
    ),
  );
});
