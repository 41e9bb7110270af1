import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { applyEdits, EditError } from '../../../src/agent/tools/editing/apply-edits.ts';
import { lossWarning, placeholderWarning } from '../../../src/agent/tools/editing/risks.ts';
import { pageOf } from '../../../src/agent/tools/reading/page.ts';

const edit = (text: string, old_text: string, new_text: string, replace_all?: boolean) =>
  applyEdits(text, [{ old_text, new_text, replace_all }]);

describe('forgiving matches', () => {
  test.each([
    ['CRLF in the edit', 'p\nq\n', 'p\r\nq', 'p\r\nz', 'p\nz\n'],
    ['trailing space, kept on repeated lines', 'a  \nb \n', 'a\nb', 'a\nc', 'a  \nc\n'],
    [
      'spaces for a tab',
      'all:\n\techo a\n',
      'all:\n    echo a',
      'all:\n    echo b\n    echo c',
      'all:\n\techo b\n\techo c\n',
    ],
    ['spaces for a tab, on one line', 'all:\n\techo a\n', '    echo a\n', '    echo b\n', 'all:\n\techo b\n'],
    [
      'a new level among tabs',
      'f {\n\tgo()\n}\n',
      '  go()',
      '  if x {\n    go()\n  }',
      'f {\n\tif x {\n\t\tgo()\n\t}\n}\n',
    ],
    ['a tab for spaces', 'def f():\n    go()\n', '\tgo()', '\tif x:\n\t\tgo()', 'def f():\n    if x:\n        go()\n'],
    [
      'a block moved left',
      'class A:\n    def f():\n        a\n',
      'def f():\n    a',
      'def f():\n    if b:\n        a',
      'class A:\n    def f():\n        if b:\n            a\n',
    ],
    ['two spaces for four', 'if a:\n    b\n', 'if a:\n  b', 'if a:\n  if c:\n    b', 'if a:\n    if c:\n        b\n'],
    ['deleted lines', 'a\n\tb\n\tc\nd\n', '  b\n  c\n', '', 'a\nd\n'],
    ['a final newline that the file lacks', 'a\nb', 'b\n', 'c\n', 'a\nc'],
    ['the first text of an empty file', '', '', 'a\n', 'a\n'],
  ])('%s', (_name, text, from, to, expected) => expect(edit(text, from, to)).toBe(expected));

  test('an exact match beats places that only look alike', () => {
    expect(edit('\tx = 1\n  x = 1\n', '\tx = 1', '\tx = 2')).toBe('\tx = 2\n  x = 1\n');
  });
});

describe('refusals', () => {
  test('two places are never guessed between', () => {
    expect(() => edit('x\ny\nx\n', 'x', 'z')).toThrow(/2 places \(line 1, 3\).*replace_all/);
    expect(() => edit('aaa', 'aa', 'b')).toThrow(/2 places/);
    expect(() => edit('\ta\n\t\ta\n', '  a', '  b')).toThrow(/2 places \(line 1, 2\) if white space is ignored/);
  });

  test('different nesting is not forgiven, and the error names the white space', () => {
    expect(() => edit('if a:\n    b\nc = 1\n', 'if a:\n    b\n    c = 1', 'x')).toThrow(
      /only in white space[^]*3\|c = 1/,
    );
  });

  test('a miss shows the closest text with line numbers', () => {
    const text = 'import os\n\ndef total(items):\n    result = sum(items)\n    return result\n';
    expect(() => edit(text, 'def total(items):\n    result = add(items)', '')).toThrow(
      /differs at line 4[^]*4\| {4}result = sum\(items\)/,
    );
    expect(() => edit(text, 'result = sum(item)', '')).toThrow(/4\| {4}result = sum\(items\)/);
    expect(() => edit(text, '1|import os', '')).toThrow(/Leave out the line numbers/);
  });

  test('a failing edit is named, and a result past the size limit is refused', () => {
    const edits = [
      { old_text: 'a', new_text: 'b' },
      { old_text: 'a', new_text: 'c' },
    ];
    expect(() => applyEdits('a', edits)).toThrow(/^Edit 2 of 2 failed, so none was made/);
    expect(() => edit('a'.repeat(10_000), 'a', 'b'.repeat(10_000), true)).toThrow(/limit for text is 32 MB/);
  });
});

describe('properties', () => {
  const text = (maxLength: number) =>
    fc.string({ unit: fc.constantFrom(...'ab$& \t\n\n', '  ', '😀'), maxLength, size: 'max' });
  const ink = (value: string) => value.replace(/\s/g, '');

  test('an edit puts the new text where the old was and touches no other, or fails with advice', () => {
    fc.assert(
      fc.property(text(30), text(6), text(8), (file, from, to) => {
        let result: string;
        try {
          result = edit(file, from, to);
        } catch (error) {
          return void expect(error).toBeInstanceOf(EditError);
        }
        if (file.includes(from)) return void expect(result).toBe(file.replace(from, () => to));
        const [before, old] = [ink(file), ink(from)];
        const places = Array.from({ length: before.length }, (_, index) => index);
        const possible = places
          .filter((at) => before.startsWith(old, at))
          .map((at) => before.slice(0, at) + ink(to) + before.slice(at + old.length));
        expect(possible).toContain(ink(result));
      }),
      { numRuns: 10_000 },
    );
  });

  test('replace_all is split and join', () => {
    fc.assert(
      fc.property(text(30), text(2), text(4), (file, from, to) => {
        fc.pre(from !== '' && file.includes(from));
        expect(edit(file, from, to, true)).toBe(file.split(from).join(to));
      }),
    );
  });

  // Quadratic work on these would take hours.
  test.each([
    ['one letter', 'a'.repeat(2e6), `${'a'.repeat(1e5)}b${'a'.repeat(1e5)}`],
    ['one line', 'same line\n'.repeat(2e5), `${' same line\n'.repeat(5e4)}other`],
    ['white space', `${' '.repeat(2e6)}x`, `${' '.repeat(1e5)}y`],
  ])('a near miss in a huge file of %s is refused', (_name, file, from) => {
    expect(() => edit(file, from, '')).toThrow(/not found/);
  });

  test('following the hints of the pages reads every character once', () => {
    const line = fc
      .tuple(fc.constantFrom('a', '中', '😀'), fc.constantFrom(1, 50, 15_000, 50_000))
      .map(([unit, count]) => unit.repeat(count));
    fc.assert(
      fc.property(fc.array(line, { minLength: 1, maxLength: 6 }), (lines) => {
        const read = lines.map(() => '');
        for (let next: object | undefined = {}; next;) {
          const page = pageOf(lines.join('\n'), next).text;
          expect(Buffer.byteLength(page)).toBeLessThan(41_000);
          for (const [, number, content] of page.matchAll(/^(\d+)\|(.*)$/gm)) read[Number(number) - 1] += content;
          const hint = /Continue with offset (\d+)(?:, column (\d+))?/.exec(page);
          next = hint ? { offset: Number(hint[1]), column: Number(hint[2] ?? 1) } : undefined;
        }
        expect(read.join('\n') === lines.join('\n')).toBe(true);
      }),
      { numRuns: 30 },
    );
  });
});

describe('risks', () => {
  test.each([
    '// ... rest of the file unchanged',
    '# ... existing code ...',
    '<!-- other items remain the same -->',
    '  /* unchanged ... */',
    '// 其余代码保持不变',
    '{/* rest of component */}',
  ])('%s is a placeholder, unless the file already had it', (line) => {
    expect(placeholderWarning('code\n', `a\n${line}\n`)).toContain(line.trim());
    expect(placeholderWarning(`${line}\n`, `a\n${line}\n`)).toBeUndefined();
  });

  test.each([
    'const { a, ...rest } = props;',
    '  ...rest,',
    '  ...existing,',
    '// Keep the existing order',
    '# Wait for the rest of the bytes',
    '...',
  ])('%s is ordinary', (line) => {
    expect(placeholderWarning('code\n', line)).toBeUndefined();
  });

  test('only a sizeable file can suffer a large loss', () => {
    expect(lossWarning('line\n'.repeat(200), 'line\n'.repeat(5))).toMatch(/200 lines become 5/);
    expect(lossWarning('line\n'.repeat(200), 'line\n'.repeat(150))).toBeUndefined();
    expect(lossWarning('line\n'.repeat(5), '')).toBeUndefined();
  });
});
