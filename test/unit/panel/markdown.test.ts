import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BlockParser } from '../../../webview/markdown/blocks.ts';
import { fileInCode, fileInLink } from '../../../webview/markdown/targets.ts';

const PIECES = [
  'text',
  ' ',
  '\n',
  '\n\n',
  '\r\n',
  '# ',
  '- ',
  '1. ',
  '2',
  '> ',
  '```',
  '    ',
  '**',
  '`',
  '---',
  '===',
  '| a | b |\n',
  '|-|-|\n',
  '<div>',
  '[a](b)',
  '中文',
  '$$',
  '[a]',
  '[a]: b\n',
];

/** Each is read otherwise once its end has come. */
const HARD_TEXTS = ['|-|-|\n1. \n---text', '$$\na\n\nb\n\nc\n$$', 'See [a].\n\nb\n\nc\n\n[a]: https://example.com'];

test('a text that came in pieces ends up as if it had come whole', () => {
  const texts = fc.array(fc.constantFrom(...PIECES), { maxLength: 40, size: 'max' }).map((pieces) => pieces.join(''));
  fc.assert(
    fc.property(texts, fc.integer({ min: 1, max: 7 }), (text, step) => {
      const parser = new BlockParser();
      for (let end = 0; end < text.length; end += step) parser.parse(text.slice(0, end), false);
      expect(parser.parse(text, true)).toEqual(new BlockParser().parse(text, true));
    }),
    { numRuns: 1500, examples: HARD_TEXTS.map((text) => [text, 1]) },
  );
});

test('a finished block keeps its identity, so it is drawn once', () => {
  const parser = new BlockParser();
  const [first] = parser.parse('One\n\nTwo\n\nThr', false);
  expect(parser.parse('One\n\nTwo\n\nThree\n\nFour', true)[0]).toBe(first);
});

test.each([
  ['src/a.ts:12', { path: 'src/a.ts', line: 12 }],
  ['a.py:3-9', { path: 'a.py', line: 3 }],
  ['C:\\p\\用户.cs:7:2', { path: 'C:\\p\\用户.cs', line: 7 }],
  ['package.json', { path: 'package.json' }],
  ['console.log', undefined],
  ['.ts', undefined],
  ['1/2.5', undefined],
  ['npm test a.ts', undefined],
  ['example.com:8080', undefined],
  ['\\\\host\\share\\a.ts', undefined],
])('inline code %s names the file %j', (code, target) => {
  expect(fileInCode(code)).toEqual(target);
});

test.each([
  ['file:///p/a%20b.ts#L4', { path: '/p/a b.ts', line: 4 }],
  ['file:///C:/p/a.ts', { path: 'C:/p/a.ts' }],
  ['100%.md', { path: '100%.md' }],
  ['#heading', undefined],
  ['command%3Aa.b', undefined],
  ['file:////host/share', undefined],
])('the link %s names the file %j', (href, target) => {
  expect(fileInLink(href)).toEqual(target);
});

test.each([
  ['**注意：**这里', [['strong', '注意：']]],
  ['前**“引号”**后', [['strong', '“引号”']]],
  ['请看https://example.com/a，然后', [['link', 'https://example.com/a']]],
  ['见 https://example.com/wiki/中文。', [['link', 'https://example.com/wiki/中文']]],
  ['范围 1~5 和 6~9', []],
  [
    '~~旧的~~ a@example.com',
    [
      ['del', '旧的'],
      ['link', 'a@example.com'],
    ],
  ],
])('the marks of %s', (text, marks) => {
  const [{ tokens }] = new BlockParser().parse(text, true);
  expect(tokens.filter(({ type }) => type !== 'text').map((token) => [token.type, token.text])).toEqual(marks);
});

function formulasIn(text: string): string[] {
  const find = (token) => (token.type === 'formula' ? token.tex : (token.tokens ?? []).flatMap(find));
  return new BlockParser().parse(text, true).flatMap(find);
}

test.each([
  ['So $a_1 * b_2$ and \\(c\\).', ['a_1 * b_2', 'c']],
  ['复杂度是$O(n)$，很快', ['O(n)']],
  ['$$\na\n=\nb\n$$', ['a\n=\nb']],
  ['Thus:\n\\[ x^2 \\]', ['x^2']],
  ['It costs $5 or $10, and $5-$6.', []],
  ['原价$5，现价$。', []],
  ['Set $HOME/$PATH, ${a}${b} and `$x$`.', []],
  ['See \\[1\\] and \\$x\\$.', []],
])('the formulas in %j are %j', (text, formulas) => expect(formulasIn(text)).toEqual(formulas));
